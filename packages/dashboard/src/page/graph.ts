import type { JobMetrics, OperatorMetrics } from 'tidemark';
import type { JobWatch } from '../job-watch.ts';
import { moment, percent, rate } from './format.ts';
import { BOX, layOut, type Layout } from './layout.ts';
import { markup, type Markup } from './markup.ts';

/** From this share of time on, backpressure is marked. */
const BLOCKED = 0.1;
/** A wider graph scrolls in a narrow window, since it would be too small to read. */
const WIDEST_SHRUNK = 480;

/** A job's graph never changes. */
const layouts = new WeakMap<JobWatch, Layout>();

export function graph(watch: JobWatch, job: JobMetrics): Markup {
  if (!layouts.has(watch)) layouts.set(watch, layOut(job.operators));
  const { width, height, boxes, edges } = layouts.get(watch)!;
  const rates = job.status === 'running' ? watch.samples.at(-1)?.rates : undefined;
  return markup`<div class="scroll graph" tabindex="0">
    <svg class="${width <= WIDEST_SHRUNK && 'shrinks'}" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">
      <marker id="arrow" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="5" markerHeight="5" orient="auto"><path d="M0 0L8 4L0 8z"/></marker>
      ${edges.map(edge)}
      ${job.operators.map((operator, i) => {
        const { x, y } = boxes[i]!;
        const flow = operator.kind === 'sink' ? rates?.[i]!.in : rates?.[i]!.out;
        return markup`<foreignObject x="${x - BOX.width / 2}" y="${y - BOX.height / 2}" width="${BOX.width}" height="${BOX.height}">${box(operator, flow, job)}</foreignObject>`;
      })}
    </svg>
  </div>`;
}

function edge({ points, label, x, y }: Layout['edges'][number]): Markup {
  // Each bend is the control point of a curve that ends halfway to the next.
  const path = points.map((point, i) => {
    const next = points[i + 1];
    if (i === 0 || !next) return `${i === 0 ? 'M' : 'L'}${point.x} ${point.y}`;
    return `Q${point.x} ${point.y} ${(point.x + next.x) / 2} ${(point.y + next.y) / 2}`;
  });
  return markup`<path class="edge" d="${path.join('')}" marker-end="url(#arrow)"/>
    ${label && markup`<text x="${x}" y="${y}">${label}</text>`}`;
}

function box(operator: OperatorMetrics, flow: number | undefined, job: JobMetrics): Markup {
  const { name, kind, parallelism, watermark, progress } = operator;
  const [tone, note] = conditionOf(operator, job);
  const at = moment(watermark, job.time);
  // A time with its day leaves no room for the word.
  const time = watermark === -Infinity ? 'no watermark' : at.length > 12 ? at : `watermark ${at}`;
  return markup`<div class="operator ${tone}" title="${name} (${kind})">
    <p><b class="name">${name}</b><b class="rate">${rate(flow)}</b></p>
    <p><span>${time}</span><span>${parallelism > 1 && `×${parallelism}`}</span></p>
    <p><span class="note">${note}</span><span>${progress !== undefined && `${percent(progress)} read`}</span></p>
  </div>`;
}

/** The one thing most worth knowing about an operator. */
function conditionOf(operator: OperatorMetrics, job: JobMetrics): [tone: string, note: string] {
  if (job.operators.some(({ stall }) => stall?.heldBy === operator.id))
    return ['holds', 'holds event time back'];
  if (operator.stall) return ['waits', 'waits for event time'];
  if (operator.finished) return ['', 'finished'];
  if (operator.backpressure >= BLOCKED)
    return ['blocked', `backpressure ${percent(operator.backpressure)}`];
  return ['', operator.idle ? 'idle' : operator.kind];
}
