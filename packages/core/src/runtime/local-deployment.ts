import { settlesWithin } from '../collections/deferred.ts';
import type { Barrier } from '../operators/operator.ts';
import type { Deployment, DeploymentRequest, RestoredState, SubtaskStatus } from './deployment.ts';
import type { Chain } from './plan.ts';
import { Task } from './task/task.ts';

/** How long `close` waits for an `open` that is under way. */
const PATIENCE = 5000;

/** Runs tasks on this thread: all of them, or those that `hosts` picks. */
export class LocalDeployment implements Deployment {
  /** Downstream first, the order in which they are opened, started and closed. */
  readonly tasks: readonly Task[];
  #restored: RestoredState;
  #opening: Promise<unknown> | undefined;

  constructor(
    request: DeploymentRequest,
    hosts: (chain: Chain, subtask: number) => boolean = () => true,
  ) {
    this.#restored = request.restored;
    const network = request.settings.createNetwork();
    this.tasks = request.plan.chains.toReversed().flatMap((chain) =>
      Array.from({ length: chain[0]!.parallelism }, (_, subtask) => subtask)
        .filter((subtask) => hosts(chain, subtask))
        .map((subtask) => new Task(chain, subtask, request, network)),
    );
  }

  async open(): Promise<void> {
    for (const task of this.tasks) task.create(this.#restored);
    this.#restored = [];
    await (this.#opening = Promise.all(this.tasks.map((task) => task.open())));
    this.#opening = undefined;
  }

  start(): void {
    for (const task of this.tasks) task.start();
  }

  trigger(barrier: Barrier): void {
    for (const task of this.tasks) task.trigger(barrier);
  }

  async complete(id: number): Promise<void> {
    await Promise.all(this.tasks.map((task) => task.complete(id)));
  }

  drain(): void {
    for (const task of this.tasks) task.drain();
  }

  abandon(operators: ReadonlySet<number>): void {
    for (const task of this.tasks) task.abandon(operators);
  }

  align(group: string, lowest: number): void {
    for (const { runners } of this.tasks) runners[0]?.operator?.align?.(group, lowest);
  }

  async inspect(): Promise<SubtaskStatus[]> {
    return this.tasks.flatMap(({ runners }) => runners.map((runner) => runner.status));
  }

  markLatency(): void {
    for (const task of this.tasks) task.markLatency();
  }

  halt(): void {
    for (const task of this.tasks) task.halt();
  }

  async close(): Promise<void> {
    this.halt();
    if (this.#opening) await settlesWithin(this.#opening, PATIENCE);
    await Promise.all(this.tasks.map((task) => task.close()));
  }
}
