import type { OperatorHost } from './operator.ts';

/** What the warning about a late record says. */
export interface Lateness {
  readonly remedy: string;
  /** The input of an operator that has two: its position, and a name such as `'left'`. */
  readonly input?: readonly [index: number, name: string];
  /** What became of the record. Default: `'dropped'`. */
  readonly fate?: string;
}

/** Counts a record that came behind the watermark, and warns about the first. */
export function countLate(host: OperatorHost, timestamp: number, lateness: Lateness): void {
  if (host.counts.late++ > 0) return;
  const { remedy, input, fate = 'dropped' } = lateness;
  const from = `from ${host.describeInput(input?.[0] ?? 0)}`;
  const origin = input ? `of its ${input[1]} input, ${from},` : from;
  const message = `A record ${origin} with timestamp ${timestamp} came after watermark ${host.watermark}, and was ${fate}. Further ones are only counted. ${remedy}`;
  host.warn('LATE_RECORDS', message);
}
