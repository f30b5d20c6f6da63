import type { JobMetrics, OperatorMetrics } from 'tidemark';

/** What a job did between two readings. Rates are records a second, and times milliseconds. */
export interface Sample {
  /** By the operator's place in the reading. */
  readonly rates: readonly { readonly in: number; readonly out: number }[];
  readonly read: number;
  readonly written: number;
  /** The greatest over all operators, as is `backpressure`. */
  readonly lag: number | undefined;
  readonly backpressure: number;
  /** The mean of the markers that reached a sink. */
  readonly latency: number | undefined;
  readonly keys: number;
}

export function sampleOf(before: JobMetrics, now: JobMetrics): Sample {
  const { operators } = now;
  // Counts begin anew when the next attempt starts, which is some time after `restarts` has risen.
  const afresh =
    now.status !== 'restarting' &&
    (before.status === 'restarting' || before.restarts !== now.restarts);
  const growth = (count: (operator: OperatorMetrics) => number) =>
    operators.map((operator, i) =>
      Math.max(count(operator) - (afresh ? 0 : count(before.operators[i]!)), 0),
    );
  const seconds = (now.time - before.time) / 1000;
  const sent = growth(({ recordsOut }) => recordsOut);
  const rates = growth(({ recordsIn }) => recordsIn).map((received, i) => ({
    in: received / seconds,
    out: sent[i]! / seconds,
  }));
  const markers = sum(growth(({ latency }) => latency?.count ?? 0));
  const lags = operators.flatMap(({ watermarkLag, idle }) => (idle ? [] : (watermarkLag ?? [])));
  return {
    rates,
    read: sum(operators.map(({ inputs }, i) => (inputs.length === 0 ? rates[i]!.out : 0))),
    written: sum(operators.map(({ kind }, i) => (kind === 'sink' ? rates[i]!.in : 0))),
    lag: lags.length > 0 ? Math.max(...lags) : undefined,
    backpressure: Math.max(0, ...operators.map(({ backpressure }) => backpressure)),
    latency: markers > 0 ? sum(growth(({ latency }) => latency?.sum ?? 0)) / markers : undefined,
    keys: sum(operators.map(({ keys }) => keys)),
  };
}

const sum = (values: readonly number[]) => values.reduce((total, value) => total + value, 0);
