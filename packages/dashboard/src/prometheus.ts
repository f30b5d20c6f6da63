/** A reading in Prometheus' text format. Users' names appear only in labels, so none can clash. */
import type { HistogramReading, JobMetrics, OperatorMetrics } from 'tidemark';

type Labels = Record<string, string | number>;
type Measure<Of> = [name: string, help: string, pick: (of: Of) => number | boolean | undefined];

const STATUSES: readonly JobMetrics['status'][] = [
  'starting',
  'running',
  'restarting',
  'finished',
  'stopped',
  'cancelled',
  'failed',
];

const OF_JOB: Measure<JobMetrics>[] = [
  ['restarts_total', 'Restarts after a failure.', (job) => job.restarts],
  ['checkpoints_total', 'Completed checkpoints.', (job) => job.checkpoints],
  [
    'last_checkpoint_duration_seconds',
    'How long the last checkpoint took.',
    (job) => seconds(job.lastCheckpoint?.duration),
  ],
  ['last_checkpoint_size_bytes', 'Its size.', (job) => job.lastCheckpoint?.bytes],
];

const OF_OPERATOR: Measure<OperatorMetrics>[] = [
  ['records_in_total', 'Records received.', (op) => op.recordsIn],
  ['records_out_total', 'Records emitted.', (op) => op.recordsOut],
  ['late_records_total', 'Records behind the watermark.', (op) => op.lateRecords],
  ['bad_records_total', 'Records that could not be read or were invalid.', (op) => op.badRecords],
  ['dropped_records_total', 'Records that a full buffer discarded.', (op) => op.droppedRecords],
  ['watermark_seconds', 'Event time in the slowest subtask.', (op) => seconds(op.watermark)],
  ['watermark_lag_seconds', 'How far that is behind the clock.', (op) => seconds(op.watermarkLag)],
  [
    'stalled_seconds',
    'How long it has waited for a watermark that does not move.',
    (op) => seconds(op.stall?.duration ?? 0),
  ],
  ['backpressure_ratio', 'The share of recent time spent blocked.', (op) => op.backpressure],
  ['idle', '1 if it is idle.', (op) => op.idle],
  ['keys', 'Keys that hold state or timers.', (op) => op.keys],
  ['timers', 'Timers that are set.', (op) => op.timers],
  ['state_size_bytes', 'The size of its state in the last checkpoint.', (op) => op.checkpointBytes],
  ['progress_ratio', 'The share read of a source whose size is known.', (op) => op.progress],
];

export function toPrometheus(job: JobMetrics): string {
  const out = new Exposition();
  for (const status of STATUSES)
    out.value('status', "1 for the job's present status.", { status }, status === job.status);
  for (const [name, help, pick] of OF_JOB) out.value(name, help, {}, pick(job));
  for (const operator of job.operators) {
    // Names need not be unique. Ids are.
    const labels = { operator: operator.name, id: operator.id };
    for (const [name, help, pick] of OF_OPERATOR) out.value(name, help, labels, pick(operator));
    if (operator.latency)
      out.histogram(
        'latency_seconds',
        'From the sources to a sink.',
        labels,
        operator.latency,
        1000,
      );
    for (const metric of operator.custom) {
      const own = { ...labels, metric: metric.name };
      if (metric.type === 'counter')
        out.value('user_total', "The job's own counters.", own, metric.value);
      else if (metric.type === 'histogram')
        out.histogram('user_observations', "The job's own histograms.", own, metric);
      else
        for (const [subtask, value] of metric.values.entries())
          out.value('user_value', "The job's own gauges.", { ...own, subtask }, value);
    }
  }
  return out.text();
}

/** Gathers samples by family, since the format wants each family's lines together. */
class Exposition {
  readonly #families = new Map<string, string[]>();

  /** A counter if the name ends in `_total`, else a gauge. An unknown value is left out. */
  value(name: string, help: string, labels: Labels, value: number | boolean | undefined): void {
    if (value === undefined || Number.isNaN(value)) return;
    const type = name.endsWith('_total') ? 'counter' : 'gauge';
    this.#family(name, help, type).push(line(name, labels, Number(value)));
  }

  histogram(name: string, help: string, labels: Labels, of: HistogramReading, divisor = 1): void {
    const lines = this.#family(name, help, 'histogram');
    for (const { upTo, count } of [...of.buckets, { upTo: Infinity, count: of.count }])
      lines.push(line(`${name}_bucket`, { ...labels, le: number(upTo / divisor) }, count));
    lines.push(line(`${name}_sum`, labels, of.sum / divisor));
    lines.push(line(`${name}_count`, labels, of.count));
  }

  text(): string {
    return `${[...this.#families.values()].flat().join('\n')}\n`;
  }

  #family(name: string, help: string, type: string): string[] {
    if (!this.#families.has(name))
      this.#families.set(name, [
        `# HELP tidemark_${name} ${help}`,
        `# TYPE tidemark_${name} ${type}`,
      ]);
    return this.#families.get(name)!;
  }
}

function line(name: string, labels: Labels, value: number): string {
  const pairs = Object.entries(labels).map(
    ([label, text]) =>
      `${label}="${String(text).replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n')}"`,
  );
  return `tidemark_${name}${pairs.length > 0 ? `{${pairs.join(',')}}` : ''} ${number(value)}`;
}

function number(value: number): string {
  return value === Infinity ? '+Inf' : value === -Infinity ? '-Inf' : String(value);
}

function seconds(millis: number | undefined): number | undefined {
  return millis === undefined ? undefined : millis / 1000;
}
