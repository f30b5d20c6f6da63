import type { AsyncContext, Clock, DataStream } from 'tidemark';
import type { AsyncSpec, Event } from '../scenario/model.ts';
import { show, type Outputs } from './events.ts';

const BUSY = ' busy';

/** Calls a service that answers each record when the clock reaches its due time. */
export function asyncCalls(spec: AsyncSpec, input: DataStream<Event>, clock: Clock): Outputs {
  const { ordered, timeout, retries, retryDelay: delay = 0 } = spec;
  const call = (event: Event, { attempt }: AsyncContext) =>
    new Promise<string>((resolve) => {
      const answer = `${show(event)} try ${attempt}${attempt <= event.value ? BUSY : ''}`;
      clock.schedule(() => resolve(answer), Math.max(Number(event.does) - clock.now(), 0));
    });
  const ifResult = (answer: string) => answer.endsWith(BUSY);
  const main = input.mapAsync(call, {
    ordered,
    ...(timeout !== undefined && { timeout, onTimeout: (event) => `${show(event)} timed out` }),
    ...(retries !== undefined && { retry: { retries, delay, multiplier: 1, ifResult } }),
  });
  return { main };
}
