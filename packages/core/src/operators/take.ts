/** take and takeWhile. They run as one subtask, since they speak of the whole stream. */
import { encode } from '../codec/codec.ts';
import { blameFor } from './callbacks.ts';
import type { OperatorFactory } from './operator.ts';

interface Progress {
  taken: number;
  done: boolean;
}

/** Passes records until `limit` have passed or one fails `test`; with `inclusive`, that one too. */
export function takeOperator(
  limit: number,
  test: (value: never) => unknown = () => true,
  inclusive = false,
): OperatorFactory {
  return (host) => {
    const progress = (host.restored[0] as Progress | undefined) ?? { taken: 0, done: false };
    const blame = blameFor(host);
    const end = () => {
      progress.done = true;
      host.finishEarly();
    };
    const take = (value: unknown, timestamp: number | undefined) => {
      if (progress.done) return;
      let passed;
      try {
        passed = test(value as never);
        if (passed instanceof Promise) throw passed;
      } catch (thrown) {
        throw blame(thrown, value);
      }
      if (passed || inclusive) host.output.collect(value, timestamp);
      if (!passed || ++progress.taken >= limit) end();
    };
    return {
      inputs: [take],
      // Before any source starts, so that take(0) reads nothing.
      open: () => (progress.done || progress.taken >= limit ? end() : undefined),
      snapshot: () => encode(progress),
    };
  };
}
