import { deferred, settlesWithin } from '../../collections/deferred.ts';
import { invalid, requireOptions } from '../../errors/checks.ts';
import { mistake } from '../../errors/error.ts';
import type { InnerSourceContext } from '../../operators/source/source-operator.ts';
import type { Source } from '../../operators/source/source.ts';

/** An iterable, or a function that makes one for each run. The signal aborts when no more is wanted. */
export type IterableInput<T> =
  | Iterable<T>
  | AsyncIterable<T>
  | ((signal: AbortSignal) => Iterable<T> | AsyncIterable<T>);

/** Options of `fromIterable`. */
export interface IterableOptions {
  /**
   * Whether every run yields the same items, so that a restore skips those already read. Set it to
   * false for a live feed. Default: true for functions and for collections such as arrays.
   */
  readonly replay?: boolean;
}

type Context = InnerSourceContext<unknown, number>;

/** How many items have been read, and how many of them are still to be skipped. */
interface Cursor {
  read: number;
  skip: number;
}

/** How long the clean-up of an async iterator may wait behind a `next` that is still pending. */
const PATIENCE = 50;

export function iterableSource<T>(
  input: IterableInput<T>,
  options: IterableOptions = {},
): Source<T, number> & { readonly movable: boolean } {
  if (typeof input !== 'function') requireIterable(input);
  const once =
    typeof input !== 'function' &&
    ('next' in Object(input) || Symbol.asyncIterator in Object(input));
  const replay = requireOptions(options, 'fromIterable', ['replay']).replay ?? !once;
  let used = false;
  return {
    name: 'fromIterable',
    guarantee: replay ? 'exactly-once' : 'at-most-once',
    // A worker's copy of a collection could hold other items, and others again after a restart.
    local: typeof input !== 'function',
    movable: !(Symbol.asyncIterator in Object(input)),
    run(context) {
      if (once && used) {
        const message =
          'This iterator has been read by an earlier run. Pass a function that makes it: fromIterable(() => items()).';
        throw mistake('ITERATOR_USED', message);
      }
      used = true;
      const ctx = context as unknown as Context;
      const start = replay ? (ctx.position ?? 0) : 0;
      const cursor = { read: start, skip: start };
      ctx.onCheckpoint(() => void (ctx.position = cursor.read));
      const items = requireIterable(typeof input === 'function' ? input(ctx.signal) : input);
      if (Array.isArray(items) && ctx.lane.exposes(ctx)) return readArray(items, ctx, cursor);
      if (Symbol.asyncIterator in Object(items))
        return readAsync(items as AsyncIterable<T>, ctx, cursor);
      return readSync(items as Iterable<T>, ctx, cursor);
    },
  };
}

function requireIterable<I>(items: I): I {
  if (Symbol.iterator in Object(items) || Symbol.asyncIterator in Object(items)) return items;
  throw invalid(
    'The input of fromIterable',
    'an iterable, an async iterable or a function that returns one',
    items,
  );
}

async function readArray(items: unknown[], ctx: Context, cursor: Cursor): Promise<void> {
  const pump = ctx.lane.arrayCollector();
  if (cursor.read >= items.length) return;
  while (!ctx.signal.aborted && (cursor.read = pump(items, cursor.read)) < items.length)
    await ctx.ready();
}

/** Collects until told to wait, and returns whether the iterator may have more. */
const iteratorKernel =
  (collect: (value: unknown) => boolean, cursor: Cursor) => (iterator: Iterator<unknown>) => {
    for (let item = iterator.next(); !item.done; item = iterator.next()) {
      if (cursor.skip > 0) {
        if (--cursor.skip % 4096 === 0) return true;
      } else {
        cursor.read++;
        if (collect(item.value) !== true) return true;
      }
    }
    return false;
  };

async function readSync(items: Iterable<unknown>, ctx: Context, cursor: Cursor): Promise<void> {
  const iterator = items[Symbol.iterator]();
  const pump = ctx.host.specialize(iteratorKernel)(ctx.collect, cursor);
  while (!ctx.signal.aborted) {
    if (!pump(iterator)) return;
    await ctx.ready();
  }
  iterator.return?.();
}

async function readAsync(
  items: AsyncIterable<unknown>,
  ctx: Context,
  cursor: Cursor,
): Promise<void> {
  const iterator = items[Symbol.asyncIterator]();
  const aborted = deferred<true>();
  let ended = false;
  let waiting = false;
  ctx.signal.addEventListener('abort', () => aborted.resolve((ended = true)));
  const read = async () => {
    // oxlint-disable-next-line no-unmodified-loop-condition -- the abort listener sets it
    while (!ended) {
      waiting = true;
      const item = await iterator.next();
      waiting = false;
      if (item.done || ended) break;
      if (cursor.skip > 0) cursor.skip--;
      else {
        cursor.read++;
        if (ctx.collect(item.value)) continue;
      }
      await ctx.ready();
    }
    return ended;
  };
  const reading = read();
  reading.catch(() => {});
  if (!(await Promise.race([reading, aborted.promise]))) return;
  // A generator takes `return` only after its pending `next`, which may never settle. A Node
  // stream's iterator is such a generator, and is woken by destroying the stream.
  if ('destroy' in items && typeof items.destroy === 'function') items.destroy();
  const returned = Promise.resolve(iterator.return?.());
  await (waiting ? settlesWithin(returned, PATIENCE) : returned);
}
