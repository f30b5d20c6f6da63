import type { AsyncContext, AsyncOptions, BadRecord, DataStream } from 'tidemark';
import { outputTag } from 'tidemark';
import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';

export const failed = outputTag<BadRecord<string>>('failed');

interface PendingCall {
  readonly value: string;
  readonly ctx: AsyncContext;
  readonly at: number;
  resolve(result: string): void;
  reject(error: unknown): void;
}

type Shape = (stream: DataStream<string>) => DataStream<string>;

/** A job around one `mapAsync`, whose calls end when the test says so. */
export async function manualJob(
  options: AsyncOptions<string, string> = {},
  {
    before = (stream) => stream,
    after = (stream) => stream,
  }: { before?: Shape; after?: Shape } = {},
) {
  const env = new TestEnvironment({ restart: { strategy: 'none' } });
  const input = testSource<string>();
  const out = collectSink<string>();
  const side = collectSink<BadRecord<string>>();
  const calls: PendingCall[] = [];
  const results = before(env.addSource(input)).mapAsync(
    (value, ctx) =>
      new Promise<string>((resolve, reject) => {
        calls.push({ value, ctx, at: env.clock.now(), resolve, reject });
      }),
    options,
  );
  after(results).addSink(out);
  if (options.onBadRecord === failed) results.getSideOutput(failed).addSink(side);
  const job = await env.start();
  const latest = (value: string) => calls.findLast((call) => call.value === value)!;
  return {
    env,
    job,
    input,
    out,
    side,
    calls,
    called: () => calls.map(({ value }) => value).join(''),
    /** Emits each letter as a record. */
    emit: async (letters: string) => {
      for (const letter of letters) await input.emit(letter);
    },
    /** Ends the latest call of each letter in turn, with its capital. */
    answer: async (letters: string) => {
      for (const letter of letters) {
        latest(letter).resolve(letter.toUpperCase());
        await env.settle();
      }
    },
    refuse: (letter: string, error: unknown = new Error('down')) => {
      latest(letter).reject(error);
      return env.settle();
    },
  };
}

/** Resolves after `delay` on the job's clock. */
export const sleep = (env: TestEnvironment, delay: number) =>
  new Promise<void>((resolve) => env.clock.schedule(() => resolve(), delay));
