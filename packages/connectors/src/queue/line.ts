/** First in, first out, in constant time, which `Array.shift` is not for long arrays. */
export class Line<T> {
  #front: T[] = [];
  #back: T[] = [];

  get size(): number {
    return this.#front.length + this.#back.length;
  }

  push(value: T): void {
    this.#back.push(value);
  }

  shift(): T | undefined {
    if (this.#front.length === 0 && this.#back.length > 0) {
      this.#front = this.#back.toReversed();
      this.#back = [];
    }
    return this.#front.pop();
  }

  /** Removes and returns everything, oldest first. */
  clear(): T[] {
    return [...this.#front.splice(0).toReversed(), ...this.#back.splice(0)];
  }
}
