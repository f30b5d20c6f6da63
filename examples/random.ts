/** Gives whole numbers from 0 to `bound - 1`, the same on every run, for the examples' made-up data. */
export function seededIntegers(seed: number): (bound: number) => number {
  let state = seed;
  return (bound) => (state = (state * 48_271) % 2_147_483_647) % bound;
}
