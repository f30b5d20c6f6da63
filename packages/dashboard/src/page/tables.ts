import type { JobMetrics, MetricReading } from 'tidemark';
import type { JobWatch } from '../job-watch.ts';
import { checkpointBars } from './charts.ts';
import { amount, bytes, count, duration, moment, percent } from './format.ts';
import { markup, type Content, type Markup } from './markup.ts';

const CHECKPOINTS_LISTED = 6;

export function operatorTable({ operators }: JobMetrics): Markup {
  const lost = (records: number) =>
    markup`<span class="${records > 0 ? 'lost' : 'quiet'}">${count(records)}</span>`;
  return table(
    [
      'Operator',
      'In',
      'Out',
      'Late',
      'Bad',
      'Dropped',
      'Lag',
      'Backpressure',
      'Keys',
      'Timers',
      'State',
    ],
    operators.map((operator) => [
      operator.name,
      count(operator.inputs.length > 0 ? operator.recordsIn : undefined),
      count(operator.kind === 'sink' ? undefined : operator.recordsOut),
      lost(operator.lateRecords),
      lost(operator.badRecords),
      lost(operator.droppedRecords),
      duration(operator.watermarkLag),
      percent(operator.backpressure),
      count(operator.keys),
      count(operator.timers),
      bytes(operator.checkpointBytes),
    ]),
  );
}

/** Nothing, if the job has no metrics of its own. */
export function ownMetricsTable({ operators }: JobMetrics): Markup | false {
  const rows = operators.flatMap(({ name, custom }) =>
    custom.map((metric) => [metric.name, name, valueOf(metric)]),
  );
  return rows.length > 0 && table(['Metric', 'Operator', 'Value'], rows);
}

function valueOf(metric: MetricReading): string {
  if (metric.type === 'counter') return count(metric.value);
  if (metric.type === 'gauge') return metric.values.map(amount).join(', ');
  return `mean ${amount(metric.sum / metric.count)} of ${count(metric.count)}`;
}

export function checkpointHistory({ checkpoints }: JobWatch, now: number): Content {
  if (checkpoints.length === 0) return markup`<p class="quiet">None has completed.</p>`;
  const rows = checkpoints
    .slice(-CHECKPOINTS_LISTED)
    .reverse()
    .map((each) => [each.id, moment(each.time, now), duration(each.duration), bytes(each.bytes)]);
  return [checkpointBars(checkpoints), table(['Checkpoint', 'Completed', 'Took', 'Size'], rows)];
}

export function problemList({ problems }: JobWatch, now: number): Content {
  if (problems.length === 0) return markup`<p class="quiet">None.</p>`;
  const items = problems.toReversed().map(
    ({ type, code, time, message }) => markup`<li>
      <p><span class="pill ${type}">${type === 'restarting' ? 'restart' : type}</span><code>${code}</code><time>${moment(time, now)}</time></p>
      <pre>${message}</pre>
    </li>`,
  );
  return markup`<ol class="problems" tabindex="0">${items}</ol>`;
}

function table(header: readonly string[], rows: readonly Content[][]): Markup {
  return markup`<div class="scroll" tabindex="0"><table>
    <thead><tr>${header.map((title) => markup`<th scope="col">${title}</th>`)}</tr></thead>
    <tbody>${rows.map((row) => markup`<tr>${row.map((cell) => markup`<td>${cell}</td>`)}</tr>`)}</tbody>
  </table></div>`;
}
