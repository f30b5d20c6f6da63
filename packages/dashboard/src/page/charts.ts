import { MOST_CHECKPOINTS, type JobWatch } from '../job-watch.ts';
import type { Sample } from '../sample.ts';
import { amount, bytes, duration, percent, rate, type Format } from './format.ts';
import { markup, type Markup } from './markup.ts';

/** A young job's readings are spread as if there were this many. */
const FEWEST_SLOTS = 30;

/** A job that is not running has a history, but no present values. */
export function charts(samples: readonly Sample[], running: boolean): Markup {
  const of = (field: Exclude<keyof Sample, 'rates'>) => [
    ...samples.map((sample) => sample[field]),
    ...(running ? [] : [undefined]),
  ];
  return markup`<div class="charts">
    ${chart('Read by sources', of('read'), rate)}
    ${chart('Written to sinks', of('written'), rate)}
    ${chart('Watermark lag', of('lag'), duration)}
    ${chart('Backpressure', of('backpressure'), percent, 1)}
    ${chart('Latency', of('latency'), duration)}
    ${chart('Keys held', of('keys'), amount)}
  </div>`;
}

/** A line from zero up, the newest value on the right. It passes over values that are unknown. */
function chart(
  title: string,
  values: (number | undefined)[],
  format: Format,
  top?: number,
): Markup {
  const step = 100 / (Math.max(values.length, FEWEST_SLOTS) - 1);
  const known = values.flatMap((value, i) =>
    value === undefined ? [] : { x: (100 - (values.length - 1 - i) * step).toFixed(1), value },
  );
  const peak = Math.max(0, ...known.map(({ value }) => value));
  const height = (value: number) => (Math.max(value, 0) / (top ?? (peak || 1))) * 36;
  const line = known.map(({ x, value }) => `${x},${(39 - height(value)).toFixed(1)}`).join(' ');
  const area = known.length > 0 && `${known[0]!.x},40 ${line} ${known.at(-1)!.x},40`;
  return markup`<figure class="card">
    <figcaption><span>${title}</span><b>${format(values.at(-1))}</b><small>${known.length > 0 && `peak ${format(peak)}`}</small></figcaption>
    <svg viewBox="0 0 100 40" preserveAspectRatio="none" aria-hidden="true"><polygon points="${area}"/><polyline points="${line}"/></svg>
  </figure>`;
}

/** A bar for each checkpoint, as high as it took long. */
export function checkpointBars(checkpoints: JobWatch['checkpoints']): Markup {
  const longest = Math.max(1, ...checkpoints.map((checkpoint) => checkpoint.duration));
  const bars = checkpoints.map(({ id, duration: took, bytes: size }, i) => {
    const height = 2 + (38 * took) / longest;
    return markup`<rect x="${i + 0.1}" y="${40 - height}" width="0.8" height="${height}"><title>${id}: ${duration(took)}, ${bytes(size)}</title></rect>`;
  });
  return markup`<svg class="bars" viewBox="0 0 ${MOST_CHECKPOINTS} 40" preserveAspectRatio="none" role="img" aria-label="Durations of recent checkpoints">${bars}</svg>`;
}
