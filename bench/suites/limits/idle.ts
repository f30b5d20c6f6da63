/** The CPU time of a process whose job waits for input, beside that of the same process without. */
import { setTimeout } from 'node:timers/promises';
import { Subject } from 'rxjs';
import { StreamEnvironment, valueState, WatermarkStrategy } from 'tidemark';
import { median, reply } from '../../harness/index.ts';

/** In milliseconds. */
export interface Idle {
  without: number;
  withJob: number;
  window: number;
}

const WINDOW = 2000;
const KEYS = 1000;

/** The median leaves out V8's own tidying up after the start. */
async function cpuWhileWaiting(): Promise<number> {
  const used = [];
  while (used.length < 3) {
    const before = process.cpuUsage();
    await setTimeout(WINDOW);
    const { user, system } = process.cpuUsage(before);
    used.push((user + system) / 1000);
  }
  return median(used);
}

const without = await cpuWhileWaiting();

const input = new Subject<number>();
const last = valueState<number>('last');
let seen = 0;
const env = new StreamEnvironment({ parallelism: 4 });
env
  .fromObservable(input)
  .assignTimestampsAndWatermarks(
    WatermarkStrategy.forMonotonousTimestamps<number>().withTimestampAssigner((n) => n),
  )
  .keyBy((n) => n)
  .process<number>({
    processElement(n, ctx, out) {
      ctx.getState(last).update(n);
      ctx.timerService.registerEventTimeTimer(n + 3_600_000);
      ctx.timerService.registerProcessingTimeTimer(ctx.currentProcessingTime + 3_600_000);
      out.collect(n);
    },
    onTimer() {},
  })
  .addSink(() => {
    seen++;
  });
const job = await env.start();
for (let n = 0; n < KEYS; n++) input.next(n);

const withJob = await cpuWhileWaiting();
await job.cancel();
if (seen !== KEYS) throw new Error(`The job passed ${seen} of ${KEYS} records.`);
reply({ without, withJob, window: WINDOW } satisfies Idle);
