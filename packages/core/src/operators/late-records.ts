import type { OperatorHost } from './operator.ts';

/** Counts a record that came too late to be used, and warns about the first. */
export function dropLate(
  host: OperatorHost,
  timestamp: number,
  remedy = 'Allow its input more out-of-orderness, or send late records to a side output.',
  input = 'its input',
): void {
  if (host.counts.late++ > 0) return;
  const message = `A record of ${input} with timestamp ${timestamp} came after watermark ${host.watermark}, and was dropped. Further ones are only counted. ${remedy}`;
  host.warn('LATE_RECORDS', message);
}
