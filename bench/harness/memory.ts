export const MIB = 2 ** 20;

/** The bytes in use on the JavaScript heap and in array buffers, after a full collection. */
export function liveHeap(): number {
  if (!globalThis.gc) throw new Error('Measuring memory needs node --expose-gc.');
  // Array buffers are swept in the background, and the second collection waits for that.
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}
