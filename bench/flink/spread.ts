import { median } from '../harness/index.ts';

/** The median and, in brackets, the range. */
export function spread(values: readonly number[], digits: number): string {
  const [middle, least, most] = [median(values), Math.min(...values), Math.max(...values)].map(
    (value) => value.toFixed(digits),
  );
  return `${middle} (${least}–${most})`;
}

export function geometricMean(ratios: readonly number[]): number {
  return ratios.reduce((product, each) => product * each) ** (1 / ratios.length);
}
