import { parentPort, type MessagePort } from 'node:worker_threads';
import { mistake, TidemarkError } from '../../errors/error.ts';
import { messageOf } from '../../errors/preview.ts';
import type { Supervisor, TaskSettings } from '../deployment.ts';
import { LocalDeployment } from '../local-deployment.ts';
import type { Plan } from '../plan.ts';
import { differenceBetween, layOut, outline } from './layout.ts';
import { packError } from './portable-error.ts';
import type { Assignment, Command, Report } from './protocol.ts';
import { ThreadNetwork } from './thread-network.ts';

/** The job as this worker's copy of its module describes it. */
export interface WorkerJob {
  readonly plan: Plan;
  readonly settings: TaskSettings;
}

/** Tells the main thread why this worker has no job to serve, and ends the thread. */
export function failToLoad(cause: unknown): void {
  const message = `A worker could not load the job: ${messageOf(cause)}`;
  giveUp(parentPort!, new TidemarkError('WORKER_FAILED', message, { cause, retryable: false }));
}

/** Runs a worker thread's share of one attempt, and ends the thread when that is closed. */
export function serveAsWorker(job: WorkerJob): void {
  const port = parentPort!;
  port.once('message', (assignment: Assignment) => {
    const difference = differenceBetween(assignment.outline, outline(job.plan));
    if (difference === undefined) return obey(port, deploy(port, job, assignment));
    const message = `Every thread must build the same graph, but ${difference}. Build it from the params alone, and not from the time, random numbers or the thread.`;
    giveUp(port, mistake('GRAPH_DIFFERS', message));
  });
}

function giveUp(port: MessagePort, error: TidemarkError): void {
  port.postMessage({ method: 'failed', error: packError(error) } satisfies Report);
  process.exit();
}

function deploy(port: MessagePort, job: WorkerJob, assignment: Assignment): LocalDeployment {
  const { thread, workers, restored, ports } = assignment;
  const tell =
    (method: Exclude<keyof Supervisor, 'failed' | 'failedToClose'>) =>
    (...parameters: unknown[]) =>
      port.postMessage({ method, parameters } satisfies Report);
  const supervisor: Supervisor = {
    failed(error) {
      port.postMessage({ method: 'failed', error: packError(error) } satisfies Report);
      // As on one thread, nothing runs on after a failure.
      deployment.halt();
    },
    failedToClose: (error) =>
      port.postMessage({ method: 'failedToClose', error: packError(error) } satisfies Report),
    acknowledge(...parameters) {
      const chunks = Array.from(
        parameters[3]?.groups.values() ?? [],
        (chunk) => chunk.buffer as ArrayBuffer,
      );
      port.postMessage({ method: 'acknowledge', parameters } satisfies Report, chunks);
    },
    warn: tell('warn'),
    finished: tell('finished'),
    satisfied: tell('satisfied'),
    advanced: tell('advanced'),
    requestCheckpoint: tell('requestCheckpoint'),
    stalled: tell('stalled'),
    reportWatermark: tell('reportWatermark'),
  };
  const layout = layOut(job.plan, workers);
  const createNetwork = () =>
    new ThreadNetwork(thread, layout, ports, (error) => supervisor.failed(error));
  const settings = { ...job.settings, ...assignment.settings, createNetwork, preAggregate: true };
  const deployment = new LocalDeployment(
    { plan: job.plan, settings, restored, supervisor },
    (chain, subtask) => layout(chain[0]!, subtask) === thread,
  );
  return deployment;
}

function obey(port: MessagePort, deployment: LocalDeployment): void {
  const carryOut = async ({ method, parameters, id }: Command) => {
    let result = await (deployment[method] as (...given: unknown[]) => unknown).call(
      deployment,
      ...parameters,
    );
    if (method === 'close') result = await deployment.inspect();
    if (id !== undefined) port.postMessage({ answers: id, result } satisfies Report);
    // This ends only the thread, whatever handles the job's module has left open in it.
    if (method === 'close') process.exit();
  };
  port.on('message', (command: Command) => void carryOut(command));
}
