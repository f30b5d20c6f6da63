/**
 * A time in ISO form, for people. Event time need not count from 1970, so only a value from 1973 to
 * about the year 9900 is taken for a date.
 */
export function isoTime(time: number): string | undefined {
  return time >= 1e11 && time < 2.5e14 ? new Date(time).toISOString() : undefined;
}
