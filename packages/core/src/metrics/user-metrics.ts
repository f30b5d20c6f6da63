/** Counters, gauges and histograms of the user's own. */
import { invalid } from '../errors/checks.ts';
import { mistake } from '../errors/error.ts';

/** Makes or finds an operator's metrics by name: letters, digits and `_`. A restart resets them. */
export interface Metrics {
  counter(name: string): Counter;
  gauge(name: string): Gauge;
  /** `buckets` are rising upper bounds, and count only the first time. Default: 0.1 to 60,000. */
  histogram(name: string, options?: { readonly buckets?: readonly number[] }): Histogram;
}

/** A count that only rises. */
export interface Counter {
  inc(by?: number): void;
}

/** A value that rises and falls. */
export interface Gauge {
  set(value: number): void;
}

/** Counts values by their size. */
export interface Histogram {
  observe(value: number): void;
}

/** What a histogram has seen. */
export interface HistogramReading {
  readonly count: number;
  readonly sum: number;
  /** How many values were at most `upTo`. `count` also has those above the last bound. */
  readonly buckets: readonly { readonly upTo: number; readonly count: number }[];
}

/** A metric of the user's. Counters and histograms are summed over subtasks; a gauge has a value for each. */
export type MetricReading =
  | { readonly type: 'counter'; readonly name: string; readonly value: number }
  | { readonly type: 'gauge'; readonly name: string; readonly values: readonly number[] }
  | ({ readonly type: 'histogram'; readonly name: string } & HistogramReading);

const DEFAULT_BUCKETS = [
  0.1, 0.5, 1, 2.5, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 10_000, 60_000,
];
const MOST_METRICS = 1000;

class Value implements Counter, Gauge {
  value = 0;

  inc(by = 1): void {
    if (typeof by !== 'number' || !(by >= 0))
      throw invalid("A counter's increment", 'zero or more', by);
    this.value += by;
  }

  set(value: number): void {
    if (typeof value !== 'number') throw invalid("A gauge's value", 'a number', value);
    this.value = value;
  }
}

export class BucketHistogram implements Histogram {
  readonly #bounds: readonly number[];
  readonly #counts: Float64Array;
  #sum = 0;

  constructor(bounds: readonly number[] = DEFAULT_BUCKETS) {
    if (
      !Array.isArray(bounds) ||
      !bounds.every((bound, i) => Number.isFinite(bound) && !(bound <= bounds[i - 1]))
    ) {
      throw invalid("A histogram's buckets", 'finite numbers in rising order', bounds);
    }
    this.#bounds = [...(bounds as number[])];
    this.#counts = new Float64Array(bounds.length + 1);
  }

  observe(value: number): void {
    if (!Number.isFinite(value)) throw invalid("A histogram's value", 'a finite number', value);
    let bucket = 0;
    while (bucket < this.#bounds.length && value > this.#bounds[bucket]!) bucket++;
    this.#counts[bucket]!++;
    this.#sum += value;
  }

  read(): HistogramReading {
    let count = 0;
    const buckets = this.#bounds.map((upTo, i) => ({ upTo, count: (count += this.#counts[i]!) }));
    return { count: count + this.#counts.at(-1)!, sum: this.#sum, buckets };
  }
}

/** The metrics of one operator subtask. */
export class MetricRegistry implements Metrics {
  readonly #metrics = new Map<
    string,
    { type: MetricReading['type']; metric: Value | BucketHistogram }
  >();

  counter(name: string): Counter {
    return this.#find(name, 'counter') as Value;
  }

  gauge(name: string): Gauge {
    return this.#find(name, 'gauge') as Value;
  }

  histogram(name: string, options?: { readonly buckets?: readonly number[] }): Histogram {
    return this.#find(name, 'histogram', options?.buckets) as BucketHistogram;
  }

  read(): MetricReading[] {
    return Array.from(this.#metrics, ([name, { type, metric }]): MetricReading => {
      if (metric instanceof BucketHistogram) return { type: 'histogram', name, ...metric.read() };
      return type === 'gauge'
        ? { type, name, values: [metric.value] }
        : { type: 'counter', name, value: metric.value };
    });
  }

  #find(
    name: string,
    type: MetricReading['type'],
    buckets?: readonly number[],
  ): Value | BucketHistogram {
    const found = this.#metrics.get(name);
    if (found?.type === type) return found.metric;
    if (found)
      throw mistake(
        'INVALID_OPTION',
        `Metric "${name}" is a ${found.type}, not a ${type}. Rename one.`,
      );
    if (typeof name !== 'string' || !/^[a-z_]\w*$/i.test(name)) {
      throw invalid("A metric's name", 'letters, digits and _, with no digit first', name);
    }
    if (this.#metrics.size === MOST_METRICS) {
      throw mistake(
        'INVALID_OPTION',
        `An operator can have ${MOST_METRICS} metrics. Do not make their names from records.`,
      );
    }
    const metric = type === 'histogram' ? new BucketHistogram(buckets) : new Value();
    this.#metrics.set(name, { type, metric });
    return metric;
  }
}

export function addHistograms<H extends HistogramReading>(a: H, b: HistogramReading): H {
  const buckets = a.buckets.map(({ upTo, count }, i) => ({
    upTo,
    count: count + (b.buckets[i]?.count ?? 0),
  }));
  return { ...a, count: a.count + b.count, sum: a.sum + b.sum, buckets };
}

/** The metrics of all subtasks as one list. A gauge that a subtask has not made is NaN there. */
export function mergeReadings(subtasks: readonly (readonly MetricReading[])[]): MetricReading[] {
  const merged = new Map<string, MetricReading>();
  for (const [subtask, readings] of subtasks.entries()) {
    for (const reading of readings) {
      const key = `${reading.type} ${reading.name}`;
      const sofar = merged.get(key) as typeof reading | undefined;
      if (reading.type === 'gauge') {
        const values = sofar?.type === 'gauge' ? sofar.values : subtasks.map(() => NaN);
        merged.set(key, { ...reading, values: values.with(subtask, reading.values[0]!) });
      } else if (reading.type === 'counter') {
        merged.set(key, {
          ...reading,
          value: reading.value + (sofar?.type === 'counter' ? sofar.value : 0),
        });
      } else {
        merged.set(key, sofar?.type === 'histogram' ? addHistograms(sofar, reading) : reading);
      }
    }
  }
  return [...merged.values()];
}
