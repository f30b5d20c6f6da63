import { mistake } from '../errors/error.ts';
import { preview } from '../errors/preview.ts';

/** Milliseconds, or a number with a unit: `'200ms'`, `'5s'`, `'15m'`, `'2h'`, `'1d'`. */
export type Duration = number | `${number}${'ms' | 's' | 'm' | 'h' | 'd'}`;

const UNITS: Record<string, number> = { ms: 1, s: 1e3, m: 6e4, h: 36e5, d: 864e5 };

/**
 * A duration in milliseconds. Throws `INVALID_OPTION`, naming `option`, if it is malformed or
 * outside `range`.
 */
export function toMillis(
  duration: Duration,
  option = 'The duration',
  range: 'positive' | 'non-negative' | 'any' = 'non-negative',
): number {
  const millis = typeof duration === 'string' ? parse(duration) : duration;
  if (!Number.isFinite(millis)) {
    throw mistake(
      'INVALID_OPTION',
      `${option} must be milliseconds or a string such as '200ms', '5s', '15m', '2h' or '1d', but is ${preview(duration)}.`,
    );
  }
  if (range === 'positive' ? millis <= 0 : range === 'non-negative' && millis < 0) {
    const bound = range === 'positive' ? 'above zero' : 'zero or more';
    throw mistake('INVALID_OPTION', `${option} must be ${bound}, but is ${preview(duration)}.`);
  }
  return millis;
}

function parse(text: string): number {
  const match = /^(-?[\d.]+(?:e[+-]?\d+)?)(ms|s|m|h|d)$/.exec(text);
  // 1.1 * 1000 is not 1100 in binary floating point.
  return match ? Number((Number(match[1]) * UNITS[match[2]!]!).toPrecision(15)) : NaN;
}
