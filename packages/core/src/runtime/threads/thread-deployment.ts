import { MessageChannel, type MessagePort, type Worker } from 'node:worker_threads';
import { subtaskOfGroup } from '../../keys/key-groups.ts';
import type { Barrier } from '../../operators/operator.ts';
import type {
  Deployment,
  DeploymentRequest,
  Placement,
  RestoredState,
  SubtaskStatus,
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
  readonly #parts: Deployment[];
  readonly #network: ThreadNetwork;

  constructor(request: DeploymentRequest, workers: number, spawn: () => Worker) {
    const { plan, supervisor } = request;
    const { keyGroups, maxKeys, watermarkInterval, checkpointing, dropState, batchSize } =
      request.settings;
    const settings = { keyGroups, maxKeys, watermarkInterval, checkpointing, dropState, batchSize };
    const layout = layOut(plan, workers);
    const mesh = connectAll(1 + workers);
    this.#network = new ThreadNetwork(MAIN_THREAD, layout, mesh[MAIN_THREAD]!, (error) =>
      supervisor.failed(error),
    );
    this.#parts = mesh.map((ports, thread) => {
      if (thread !== MAIN_THREAD) {
        const restored = shareOf(request, layout, thread);
        return new RemoteWorker(
          spawn(),
          { thread, workers, outline: outline(plan), settings, restored, ports },
          supervisor,
        );
      }
      const own = { ...request.settings, createNetwork: () => this.#network, preAggregate: true };
      return new LocalDeployment(
        { ...request, settings: own },
        (chain, subtask) => layout(chain[0]!, subtask) === thread,
      );
    });
  }

  async open(): Promise<void> {
    await Promise.all(this.#parts.map((part) => part.open()));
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
