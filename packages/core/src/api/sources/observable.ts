import { fromEvent, isObservable, takeUntil, type Observable } from 'rxjs';
import { deferred } from '../../collections/deferred.ts';
import { Fifo } from '../../collections/fifo.ts';
import { invalid, requireInteger, requireOneOf, requireOptions } from '../../errors/checks.ts';
import { TidemarkError } from '../../errors/error.ts';
import type { InnerSourceContext } from '../../operators/source/source-operator.ts';
import type { Source } from '../../operators/source/source.ts';

/** Options of `fromObservable`. */
export interface ObservableOptions {
  /** How many values may wait while the job is busy. Default: 100,000. */
  readonly capacity?: number;
  /** What one more does. Dropped values are counted, with one warning. Default: `'fail'`. */
  readonly overflow?: 'fail' | 'drop-oldest' | 'drop-newest';
}

export function observableSource<T>(
  input: Observable<T>,
  options: ObservableOptions = {},
): Source<T> {
  if (!isObservable(input)) throw invalid('The input of fromObservable', 'an Observable', input);
  requireOptions(options, 'fromObservable', ['capacity', 'overflow']);
  const capacity = requireInteger(options.capacity ?? 100_000, 'capacity', 1);
  const overflow = requireOneOf(options.overflow ?? 'fail', 'overflow', [
    'fail',
    'drop-oldest',
    'drop-newest',
  ]);
  return {
    name: 'fromObservable',
    local: true,
    run: (ctx) => relay(input, ctx as InnerSourceContext<T, unknown>, { capacity, overflow }),
  };
}

function relay<T>(
  input: Observable<T>,
  ctx: InnerSourceContext<T, unknown>,
  { capacity, overflow }: Required<ObservableOptions>,
): Promise<void> {
  const { pace, counts } = ctx.host;
  const buffer = new Fifo<T>();
  const done = deferred();
  let completed = false;
  let emitting = false;
  let draining = false;

  const drain = async () => {
    draining = true;
    await ctx.ready();
    while (buffer.size > 0) if (!ctx.collect(buffer.shift()!)) await ctx.ready();
    draining = false;
    if (completed) done.resolve();
  };
  const next = (value: T) => {
    // While `emitting`, the value was fed back from inside the job, and must wait its turn.
    if (!draining && !emitting && !pace.blocked) {
      emitting = true;
      ctx.collect(value);
      emitting = false;
      return;
    }
    if (buffer.size >= capacity) {
      const full = `The Observable is more than ${capacity} values ahead of the job`;
      if (overflow === 'fail') {
        const remedy =
          "Raise capacity, choose overflow: 'drop-oldest' or 'drop-newest', or use fromIterable, which waits.";
        return void ctx.host.fail(new TidemarkError('BUFFER_OVERFLOW', `${full}. ${remedy}`));
      }
      counts.dropped++;
      ctx.warn('RECORDS_DROPPED', `${full}, so values are being dropped.`);
      if (overflow === 'drop-newest') return;
      buffer.shift();
    }
    buffer.push(value);
    if (!draining) void drain();
  };

  ctx.signal.addEventListener('abort', () => {
    // On a stop these still count: they have been accepted, and cannot be read again.
    while (buffer.size > 0) ctx.collect(buffer.shift()!);
  });
  input.pipe(takeUntil(fromEvent(ctx.signal, 'abort'))).subscribe({
    next,
    error: done.reject,
    complete: () => (draining ? (completed = true) : done.resolve()),
  });
  return done.promise;
}
