import { createHash } from 'node:crypto';

/** Random choices that depend on a name alone. */
export class Random {
  #bytes: Buffer;
  #used = 0;

  constructor(name: string) {
    this.#bytes = createHash('sha512').update(name).digest();
  }

  /** From `least` to `most`, both included. */
  int(least: number, most: number): number {
    if (this.#used === this.#bytes.length) {
      this.#bytes = createHash('sha512').update(this.#bytes).digest();
      this.#used = 0;
    }
    this.#used += 4;
    return least + (this.#bytes.readUInt32LE(this.#used - 4) % (most - least + 1));
  }

  chance(percent: number): boolean {
    return this.int(1, 100) <= percent;
  }

  pick<const T>(choices: readonly T[]): T {
    return choices[this.int(0, choices.length - 1)]!;
  }

  times<T>(least: number, most: number, make: () => T): T[] {
    return Array.from({ length: this.int(least, most) }, make);
  }
}
