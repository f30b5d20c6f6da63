/** Numbers for people. What is unknown shows as a dash. */
import { isoTime } from '#engine';

export type Format = (value: number | undefined) => string;

const known =
  (format: (value: number) => string): Format =>
  (value) =>
    value === undefined || Number.isNaN(value) ? '–' : format(value);

/** Three digits, in the largest of `units` that the value reaches. */
const scaled = (units: Record<string, number>) =>
  known((value) => {
    if (!Number.isFinite(value)) return String(value);
    const rounded = (number: number) => Number(number.toPrecision(3));
    const all = Object.entries(units);
    const [unit, size] = all.findLast(([, each]) => rounded(Math.abs(value)) >= each) ?? all[0]!;
    return `${rounded(value / size)}${unit}`;
  });

export const amount = scaled({ '': 1, k: 1e3, M: 1e6, G: 1e9 });
export const bytes = scaled({ ' B': 1, ' kB': 1e3, ' MB': 1e6, ' GB': 1e9 });
const span = scaled({ ' ms': 1, ' s': 1e3, ' min': 6e4, ' h': 36e5, ' d': 864e5 });
export const duration = known((millis) => span(Math.round(millis * 10) / 10));
export const count = known((value) => String(value).replace(/(?<!\.\d*)\B(?=(\d{3})+\b)/g, ','));
export const percent = known((share) => `${Math.round(share * 100)}%`);
export const rate = known((value) => `${amount(value < 100 ? +value.toFixed(1) : value)}/s`);

/** In UTC. The day is left out if it is that of `now`. */
export function moment(time: number, now: number): string {
  if (time === -Infinity) return 'none';
  if (time === Infinity) return 'ended';
  const iso = isoTime(time);
  if (!iso) return count(time);
  const [day, clock] = iso.slice(0, 19).split('T');
  return Math.floor(time / 864e5) === Math.floor(now / 864e5) ? clock! : `${day} ${clock}`;
}
