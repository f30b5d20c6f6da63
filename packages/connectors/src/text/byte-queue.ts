const SMALLEST_STORE = 4096;

/**
 * Bytes that are added at the back and dropped from the front, always in one piece. Chunks are
 * copied in, so that a record sent one byte at a time costs no more memory than one sent whole.
 */
export class ByteQueue {
  #store = Buffer.alloc(0);
  #start = 0;
  #end = 0;

  /** A view of the content, good until the next `append`. */
  get bytes(): Buffer {
    return this.#store.subarray(this.#start, this.#end);
  }

  append(chunk: Uint8Array): void {
    if (this.#end + chunk.length > this.#store.length) this.#makeRoom(chunk.length);
    this.#store.set(chunk, this.#end);
    this.#end += chunk.length;
  }

  drop(count: number): void {
    this.#start += count;
  }

  #makeRoom(extra: number): void {
    const { bytes } = this;
    // Half is left free so that copying stays linear; a store left over from a huge record goes.
    const wanted = Math.max(2 * (bytes.length + extra), SMALLEST_STORE);
    if (this.#store.length < wanted || this.#store.length > 64 * wanted) {
      this.#store = Buffer.allocUnsafe(wanted);
    }
    this.#start = 0;
    this.#end = bytes.copy(this.#store);
  }
}
