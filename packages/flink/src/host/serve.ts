/** The entry of a Node process that a task of Flink's has started. */
import { Worker } from 'node:worker_threads';
import { TidemarkError, type JobDefinition } from 'tidemark';
import {
  builderOf,
  differenceBetween,
  environmentFor,
  jobIn,
  messageOf,
  mistake,
  outline,
  type Barrier,
} from '#engine';
import type { HostSettings } from '../description.ts';
import { HostedTask, type Assignment } from './hosted-task.ts';
import { Kind, Link } from './link.ts';
import { reportFailure } from './reports.ts';
import type { Piece } from './stored-state.ts';

interface Start extends Assignment {
  /** How many subtasks Flink has given the chain. */
  readonly subtasks: number;
  readonly job: HostSettings;
}

/** On a thread of its own, so that it works while the job's code loops or blocks. */
const WATCHDOG = `
  const die = () => process.kill(process.pid, 'SIGKILL');
  new (require('node:net').Socket)({ fd: 0, writable: false }).on('error', die).on('close', die).resume();`;

/** Runs the task that Flink assigns. `exported` is the default export of the job's module. */
export function serve(exported: unknown): void {
  new Worker(WATCHDOG, { eval: true, execArgv: [] }).unref();
  const job = jobIn(exported)!;
  const pieces: Piece[] = [];
  let start: Start;
  let task: HostedTask | undefined;

  async function obey(kind: Kind, body: Buffer): Promise<void> {
    if (kind === Kind.RECORDS) task!.receive(body);
    else if (kind === Kind.CREDIT) task!.network.credit();
    else if (kind === Kind.BOARD) task!.board.read(body.toString());
    else if (kind === Kind.BARRIER) task!.barrier(JSON.parse(body.toString()) as Barrier);
    else if (kind === Kind.START) start = JSON.parse(body.toString()) as Start;
    else if (kind === Kind.STATE)
      pieces.push([body.readInt32BE(0), body.readInt32BE(4), body.subarray(8)]);
    else if (kind === Kind.OPEN) {
      const { plan, settings } = await build(job, start);
      await (task = new HostedTask(link, plan, settings, start, pieces.splice(0))).open();
    } else {
      if (kind === Kind.COMPLETE) await task!.complete(Number(body.toString()));
      else await (kind === Kind.DRAIN ? task!.drain() : task?.close());
      link.send(kind);
      if (kind === Kind.CLOSE) await exit(link);
    }
  }

  const link: Link = new Link(process.env['TIDEMARK_TASK']!, (kind, body) => {
    obey(kind, body).catch((error: unknown) => reportFailure(link, error, false));
  });
  delete process.env['TIDEMARK_TASK'];
  // The process still dies of the error, unless the job's code handles it.
  process.on('uncaughtExceptionMonitor', (cause) => {
    if (process.listenerCount('uncaughtException') > 0) return;
    const message = `The task's Node process died of an uncaught error: ${messageOf(cause)}`;
    reportFailure(link, new TidemarkError('WORKER_FAILED', message, { cause }), true);
  });
}

async function build(job: JobDefinition, start: Start) {
  const { params, parallelism, settings } = start.job;
  const { logger } = job.options;
  const env = environmentFor(job, { parallelism, maxParallelism: settings.keyGroups, logger });
  await job.build(env, params);
  const builder = builderOf(env);
  const plan = builder.plan();
  const difference = differenceBetween(
    start.job.outline,
    outline(plan),
    'where it was submitted',
    'on the task manager',
  );
  if (difference !== undefined) {
    const message = `Every process must build the same graph, but ${difference}. Build it from the params alone, and not from the time, the environment or files.`;
    throw mistake('GRAPH_DIFFERS', message);
  }
  const planned = plan.chains[start.chain]![0]!.parallelism;
  if (start.subtasks !== planned) {
    const message = `Flink runs ${start.subtasks} subtasks where the job has ${planned}. To rescale, stop with a savepoint and submit the job with another --parallelism.`;
    throw mistake('CANNOT_RESCALE', message);
  }
  return { plan, settings: { ...builder.settings, ...settings } };
}

/** Ends once all is written, whatever the job's module has left open. */
async function exit(link: Link): Promise<never> {
  for (const stream of [process.stdout, process.stderr])
    await new Promise((written) => stream.write('', written));
  await link.flush();
  process.exit(0);
}
