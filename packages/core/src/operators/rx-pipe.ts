import {
  isObservable,
  Subject,
  type Observable,
  type OperatorFunction,
  type Subscription,
} from 'rxjs';
import { deferred } from '../collections/deferred.ts';
import { invalid } from '../errors/checks.ts';
import type { OperatorFactory } from './operator.ts';

/** What a job that takes checkpoints is told once. */
export const RX_STATE = {
  code: 'RX_STATE_NOT_STORED',
  message:
    'What Rx operators hold is in no checkpoint, and is lost in a crash. Use a process function for state that matters.',
} as const;

/**
 * Runs Rx operators over the records. What they emit at once takes the timestamp of the record
 * that caused it; what they emit later takes that of the last record in. Watermarks go round them,
 * all but the final one, which waits until they have completed.
 */
export function pipeOperator(
  operators: readonly OperatorFunction<unknown, unknown>[],
): OperatorFactory {
  return (host) => {
    const input = new Subject<unknown>();
    const completed = deferred();
    let timestamp: number | undefined;
    let current: { record: unknown } | undefined;
    let subscription: Subscription | undefined;
    return {
      inputs: [
        (record, time) => {
          timestamp = time;
          current = { record };
          input.next(record);
          current = undefined;
        },
      ],
      start() {
        subscription = operators.reduce(applyOperator, input.asObservable()).subscribe({
          next: (value) => host.enter(() => host.output.collect(value, timestamp)),
          error: (error) => host.active && host.fail(error, current),
          complete() {
            completed.resolve();
            host.finishEarly();
          },
        });
      },
      onWatermark: (watermark) =>
        watermark < Infinity ? host.output.watermark(watermark) : undefined,
      finish() {
        input.complete();
        return completed.promise;
      },
      close: () => subscription?.unsubscribe(),
    };
  };
}

function applyOperator(
  stream: Observable<unknown>,
  operator: OperatorFunction<unknown, unknown>,
): Observable<unknown> {
  const result = operator(stream);
  if (isObservable(result)) return result;
  throw invalid(
    "The result of each of pipe's arguments",
    'an Observable, as from an Rx operator such as map(f)',
    result,
  );
}
