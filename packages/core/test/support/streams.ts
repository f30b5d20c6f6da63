import { StreamEnvironment, type EnvironmentOptions, type Job, type TidemarkError } from 'tidemark';

/** An environment on the real clock and event loop that logs nothing. */
export const quietEnv = (options: EnvironmentOptions = {}) =>
  new StreamEnvironment({ logger: false, ...options });

export const upTo = (count: number) => Array.from({ length: count }, (_, index) => index);

export const ascending = (numbers: number[]) => numbers.toSorted((a, b) => a - b);

export function* naturals(): Generator<number> {
  for (let n = 0; ; n++) yield n;
}

/** Resolves once the signal has aborted. */
export const aborted = (signal: AbortSignal) =>
  new Promise<void>((resolve) =>
    signal.aborted ? resolve() : signal.addEventListener('abort', () => resolve()),
  );

/** A promise that stays pending until `open` is called. */
export function gate(): { opened: Promise<void>; open: () => void } {
  let open!: () => void;
  return { opened: new Promise<void>((resolve) => (open = resolve)), open };
}

/** The error that a promise rejects with. */
export const failureOf = (promise: Promise<unknown>) =>
  promise.then(
    () => Promise.reject(new Error('It did not fail.')),
    (error: TidemarkError) => error,
  );

/** The job's events so far: a warning's code, or else the type. */
export function eventsOf(job: Job): string[] {
  const seen: string[] = [];
  job.events
    .subscribe((event) => seen.push(event.type === 'warning' ? event.code : event.type))
    .unsubscribe();
  return seen;
}
