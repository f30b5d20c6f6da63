/** Dates as people and spreadsheets spell them. `Date.parse` guesses, and in the machine's zone. */

export type DateOrder = 'dmy' | 'mdy' | 'ymd';

type Day = readonly [year: number, month: number, day: number];

const MONTHS =
  'january february march april may june july august september october november december'.split(
    ' ',
  );
const TIME =
  /(?:t|,? (?:at )?)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?([ap]m)? ?(?:z|utc|gmt)? ?(?:([+-])([01]\d):?([0-5]\d)?)?$/;
/** What `Date` is bound to read as UTC, on a day that every month has. */
const SAFE_ISO =
  /^\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])(?:T(?:[01]\d|2[0-3])(?::[0-5]\d){2}(?:\.\d{3})?Z)?$/;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /;
const NUMERIC = /^(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?$/;
const COMPACT = /^(\d{4})(\d\d)(\d\d)$/;
const DAY_FIRST =
  /^(?<day>\d{1,2})(?:st|nd|rd|th|\.)?[ -]?(?<month>[a-z]+)\.?,?[ -]?(?<year>\d{4}|\d\d)$/;
const MONTH_FIRST = /^(?<month>[a-z]+)\.?[ -](?<day>\d{1,2})(?:st|nd|rd|th)?,?[ -](?<year>\d{4})$/;

/** Undefined if the text is no date. A time with no offset is taken as UTC. */
export function parseDate(
  cell: string,
  order: DateOrder | undefined,
): Date | 'ambiguous' | undefined {
  if (SAFE_ISO.test(cell)) return new Date(cell);
  const text = cell.toLowerCase().replaceAll(/\s+/g, ' ').replace(WEEKDAY, '');
  const time = TIME.exec(text);
  const day = dayOf(time ? text.slice(0, time.index) : text, order);
  if (typeof day !== 'object') return day;
  const date = new Date(0);
  date.setUTCFullYear(day[0], day[1] - 1, day[2]);
  // Date rolls 30 February over into March.
  if (date.getUTCMonth() !== day[1] - 1 || date.getUTCDate() !== day[2]) return undefined;
  const millis = time ? millisOf(time) : 0;
  return millis === undefined ? undefined : new Date(date.getTime() + millis);
}

function dayOf(text: string, order: DateOrder | undefined): Day | 'ambiguous' | undefined {
  const numeric = NUMERIC.exec(text);
  if (numeric) return numericDay(numeric[1]!, numeric[3]!, numeric[4]!, numeric[2]!, order);
  const compact = COMPACT.exec(text);
  if (compact) return [Number(compact[1]), Number(compact[2]), Number(compact[3])];
  const { day, month, year } = (DAY_FIRST.exec(text) ?? MONTH_FIRST.exec(text))?.groups ?? {};
  if (month === undefined || month.length < 3) return undefined;
  return [yearOf(year!), MONTHS.findIndex((name) => name.startsWith(month)) + 1, Number(day)];
}

function numericDay(
  first: string,
  second: string,
  third: string,
  separator: string,
  order: DateOrder | undefined,
): Day | 'ambiguous' | undefined {
  const [a, b] = [Number(first), Number(second)];
  if (first.length === 4 || (order === 'ymd' && first.length === 2)) {
    return third.length > 2 ? undefined : [yearOf(first), b, Number(third)];
  }
  if (first.length > 2 || third.length % 2 === 1 || order === 'ymd') return undefined;
  // Wherever dates are written with dots, the day comes first.
  const dayFirst = separator === '.' || a > 12;
  const evident = separator === '.' || (third.length === 4 && (a > 12 || b > 12 || a === b));
  if (order === undefined && !evident) return 'ambiguous';
  return (order ? order === 'dmy' : dayFirst) ? [yearOf(third), b, a] : [yearOf(third), a, b];
}

/** Two digits run from 1969 to 2068, as in POSIX. */
function yearOf(digits: string): number {
  const year = Number(digits);
  return digits.length > 2 ? year : year + (year < 69 ? 2000 : 1900);
}

function millisOf(time: RegExpExecArray): number | undefined {
  const [, hour, minute, second = 0, fraction = '', half, sign, zoneHours = 0, zoneMinutes = 0] =
    time;
  if (Number(hour) > (half ? 12 : 23) || Number(minute) > 59 || Number(second) > 59)
    return undefined;
  const hours = half ? (Number(hour) % 12) + (half === 'pm' ? 12 : 0) : Number(hour);
  const offset = (sign === '-' ? -1 : 1) * (Number(zoneHours) * 60 + Number(zoneMinutes));
  const seconds = (hours * 60 + Number(minute) - offset) * 60 + Number(second);
  return seconds * 1000 + Number(fraction.padEnd(3, '0').slice(0, 3));
}
