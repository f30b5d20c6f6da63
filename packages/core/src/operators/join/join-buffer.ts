import { partitionPoint } from '../../collections/partition-point.ts';
import type { CellMapper } from '../../state/schema.ts';

export type StoredBuffer = [times: number[], values: unknown[]];

/** The records of one key and side that may yet find a partner, by timestamp and then by arrival. */
export class JoinBuffer {
  #times: number[] = [];
  #values: unknown[] = [];
  // Dropped records keep their places until they are the majority, so dropping one moves no others.
  #head = 0;

  static revive([times, values]: StoredBuffer, read: CellMapper): JoinBuffer {
    const buffer = new JoinBuffer();
    buffer.#times = times;
    buffer.#values = values.map((value) => read(value));
    return buffer;
  }

  store(write: CellMapper): StoredBuffer {
    const values = this.#values.slice(this.#head);
    return [this.#times.slice(this.#head), values.map((value) => write(value))];
  }

  /** The least timestamp, unless it is empty. */
  get oldest(): number | undefined {
    return this.#times[this.#head];
  }

  add(value: unknown, timestamp: number): void {
    const at = this.#skip((time) => time <= timestamp);
    this.#times.splice(at, 0, timestamp);
    this.#values.splice(at, 0, value);
  }

  /** Both bounds are included. */
  forEachBetween(from: number, to: number, visit: (value: unknown, time: number) => void): void {
    const times = this.#times;
    for (let at = this.#skip((time) => time < from); at < times.length && times[at]! <= to; at++)
      visit(this.#values[at], times[at]!);
  }

  dropWhile(expired: (time: number) => boolean): void {
    const head = this.#skip(expired);
    this.#values.fill(undefined, this.#head, head);
    this.#head = head;
    if (2 * head < this.#times.length) return;
    this.#times.splice(0, head);
    this.#values.splice(0, head);
    this.#head = 0;
  }

  #skip(test: (time: number) => boolean): number {
    return Math.max(this.#head, partitionPoint(this.#times, test));
  }
}
