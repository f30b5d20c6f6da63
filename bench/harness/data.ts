/** Sums up a sequence of integers, order included, for next to no time. */
export class Digest {
  count = 0;
  hash = 0;

  add(value: number): void {
    this.count++;
    this.hash = (Math.imul(this.hash, 31) + value) | 0;
  }
}

/** The same numbers from 0 up to 1 on every run (xorshift32). */
export function seededRandom(seed = 0x2545f491): () => number {
  let state = seed;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}
