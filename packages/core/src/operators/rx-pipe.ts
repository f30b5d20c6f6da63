import { Subject, type OperatorFunction, type Subscription } from 'rxjs';
import { deferred } from '../collections/deferred.ts';
import type { OperatorFactory } from './operator.ts';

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
        subscription = operators
          .reduce((stream, operator) => operator(stream), input.asObservable())
          .subscribe({
            next: (value) => host.enter(() => host.output.collect(value, timestamp)),
            error: (error) => host.fail(error, current),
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
