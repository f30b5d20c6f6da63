import { MessageChannel, type MessagePort, type Worker } from 'node:worker_threads';
import { TidemarkError } from '../../errors/error.ts';
import { messageOf } from '../../errors/preview.ts';
import { subtaskOfGroup } from '../../keys/key-groups.ts';
import type { Barrier } from '../../operators/operator.ts';
import {
  sharedSettings,
  type Deployment,
  type DeploymentRequest,
  type Placement,
  type RestoredState,
  type SubtaskStatus,
  type Supervisor,
} from '../deployment.ts';
import { LocalDeployment } from '../local-deployment.ts';
import { layOut, MAIN_THREAD, outline, type Layout } from './layout.ts';
import { RemoteWorker } from './remote-worker.ts';
import { ThreadNetwork } from './thread-network.ts';

/**
 * Places tasks on worker threads, which are new for each attempt. `spawn` starts a thread that
 * builds the same job and calls `serveAsWorker`.
 */
export function onWorkers(workers: number, spawn: () => Worker): Placement {
  return (request) => new ThreadDeployment(request, workers, spawn);
}

class ThreadDeployment implements Deployment {
  readonly #workers: RemoteWorker[] = [];
  /** The workers first, so that each has a command before the main thread's tasks act on it. */
  readonly #parts: Deployment[];
  readonly #network: ThreadNetwork;
  readonly #supervisor: Supervisor;
  readonly #spawnFailure: TidemarkError | undefined;
  #halted = false;

  constructor(request: DeploymentRequest, workers: number, spawn: () => Worker) {
    const { plan, supervisor } = request;
    const settings = sharedSettings(request.settings);
    const layout = layOut(plan, workers);
    const mesh = connectAll(1 + workers);
    this.#supervisor = supervisor;
    this.#network = new ThreadNetwork(MAIN_THREAD, layout, mesh[MAIN_THREAD]!, (error) =>
      supervisor.failed(error),
    );
    const own = { ...request.settings, createNetwork: () => this.#network, preAggregate: true };
    const main = new LocalDeployment(
      { ...request, settings: own },
      (chain, subtask) => layout(chain[0]!, subtask) === MAIN_THREAD,
    );
    try {
      for (let thread = 1; thread <= workers; thread++) {
        const share = { restored: shareOf(request, layout, thread), ports: mesh[thread]! };
        const assignment = { thread, workers, outline: outline(plan), settings, ...share };
        this.#workers.push(new RemoteWorker(spawn(), assignment, supervisor));
      }
    } catch (cause) {
      // Reported by `open`, so that `close` follows and ends the threads that did start.
      const message = `Worker ${this.#workers.length + 1} could not be started: ${messageOf(cause)}`;
      this.#spawnFailure = new TidemarkError('WORKER_FAILED', message, { cause });
    }
    this.#parts = [...this.#workers, main];
  }

  /** Nothing opens before every worker has built the job, so until then a worker can just be ended. */
  async open(): Promise<void> {
    if (this.#spawnFailure) return this.#supervisor.failed(this.#spawnFailure);
    await Promise.all(this.#workers.map((worker) => worker.loaded));
    if (!this.#halted) await Promise.all(this.#parts.map((part) => part.open()));
  }

  start(): void {
    for (const part of this.#parts) part.start();
  }

  trigger(barrier: Barrier): void {
    for (const part of this.#parts) part.trigger(barrier);
  }

  async complete(id: number): Promise<void> {
    await Promise.all(this.#parts.map((part) => part.complete(id)));
  }

  drain(): void {
    for (const part of this.#parts) part.drain();
  }

  abandon(operators: ReadonlySet<number>): void {
    for (const part of this.#parts) part.abandon(operators);
  }

  align(group: string, lowest: number): void {
    for (const part of this.#parts) part.align(group, lowest);
  }

  async inspect(): Promise<SubtaskStatus[]> {
    return (await Promise.all(this.#parts.map((part) => part.inspect()))).flat();
  }

  markLatency(): void {
    for (const part of this.#parts) part.markLatency();
  }

  halt(): void {
    this.#halted = true;
    for (const part of this.#parts) part.halt();
  }

  async close(): Promise<void> {
    await Promise.all(this.#parts.map((part) => part.close()));
    this.#network.close();
  }
}

/** For each thread, its port to each other one. */
function connectAll(threads: number): (MessagePort | undefined)[][] {
  const mesh = Array.from({ length: threads }, () =>
    Array.from<MessagePort | undefined>({ length: threads }),
  );
  for (let a = 0; a < threads; a++) {
    for (let b = 0; b < a; b++) ({ port1: mesh[a]![b], port2: mesh[b]![a] } = new MessageChannel());
  }
  return mesh;
}

/** The restored state with only the key groups of one thread, each cut loose from the file's buffer. */
function shareOf(
  { plan, settings, restored }: DeploymentRequest,
  layout: Layout,
  thread: number,
): RestoredState {
  return plan.operators.map((operator) => {
    const owned = ([group]: [number, Uint8Array]) =>
      layout(operator, subtaskOfGroup(group, settings.keyGroups, operator.parallelism)) === thread;
    return restored[operator.index]?.map((snapshot) => {
      const chunks = [...snapshot.groups].filter(owned);
      return {
        ...snapshot,
        groups: new Map(chunks.map(([group, chunk]) => [group, new Uint8Array(chunk)])),
      };
    });
  });
}
