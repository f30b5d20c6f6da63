/** A promise with its two ends. */
export interface Deferred<T = void> {
  readonly promise: Promise<T>;
  resolve(this: void, value: T): void;
  reject(this: void, error: unknown): void;
}

/** Makes one. Its rejection counts as handled, since nobody may be waiting yet. */
export function deferred<T = void>(): Deferred<T> {
  let resolve!: Deferred<T>['resolve'];
  let reject!: Deferred<T>['reject'];
  const promise = new Promise<T>((...ends) => ([resolve, reject] = ends));
  promise.catch(() => {});
  return { promise, resolve, reject };
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';
}

/** Waits for a promise to settle, either way, for at most `millis` of real time. False on time-out. */
export async function settlesWithin(promise: Promise<unknown>, millis: number): Promise<boolean> {
  const outcome = deferred<boolean>();
  const timer = setTimeout(outcome.resolve, millis, false);
  const settled = () => outcome.resolve(true);
  promise.then(settled, settled);
  return outcome.promise.finally(() => clearTimeout(timer));
}
