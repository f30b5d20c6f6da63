import { operatorError } from '../../errors/operator-error.ts';
import type { Barrier, Emit, Receiver } from '../../operators/operator.ts';
import { preciseNow } from '../../time/clock.ts';
import type { SubtaskSnapshot } from '../checkpoint/checkpoint.ts';
import type { DeploymentRequest, RestoredState } from '../deployment.ts';
import type { Network } from '../network.ts';
import type { Chain, PlannedEdge, PlannedOperator } from '../plan.ts';
import { EdgeWriter } from './edge-writer.ts';
import type { TaskScope } from './host.ts';
import { InputGate } from './input-gate.ts';
import { Mailbox } from './mailbox.ts';
import { OperatorRunner } from './operator-runner.ts';

const branchKernel =
  (branch: OperatorRunner, next: Emit): Emit =>
  (value, timestamp) => {
    if (branch.active === true) next(value, timestamp);
  };

/** One subtask of a chain: a source or an input gate, the operators, and the outgoing channels. */
export class Task {
  /** The head first. */
  readonly runners: OperatorRunner[] = [];
  readonly scope: TaskScope;
  readonly #chain: Chain;
  readonly #network: Network;
  readonly #writers: EdgeWriter[] = [];
  #halted = false;
  #markerWaiting = false;

  constructor(chain: Chain, subtask: number, request: DeploymentRequest, network: Network) {
    const head = chain[0]!;
    const { executor, clock } = request.settings;
    const work = {
      pump: () => gate?.pump(),
      flush: () => this.#writers.forEach((writer) => writer.flush()),
      fail: (thrown: unknown) => this.#fail(thrown),
    };
    const label =
      head.parallelism > 1
        ? `${head.node.name} ${subtask + 1}/${head.parallelism}`
        : head.node.name;
    const mailbox = new Mailbox(label, work, executor, clock);
    const gate: InputGate | undefined =
      head.incoming.length > 0
        ? new InputGate(head, subtask, mailbox, network, {
            barrier: (barrier) => this.#checkpoint(barrier),
            latency: (sentAt) => this.#passMarker(sentAt),
          })
        : undefined;
    this.scope = {
      settings: request.settings,
      supervisor: request.supervisor,
      subtask,
      mailbox,
      gate,
    };
    this.#chain = chain;
    this.#network = network;
    // The mailbox's first action, so that every task has started before any source runs.
    mailbox.post(() => this.runners.toReversed().forEach((runner) => runner.start()));
  }

  /** Makes the operators, from the tail to the head, so that each can be wired to the next. */
  create(restored: RestoredState): void {
    const inputs = new Map<PlannedOperator, readonly Receiver[]>();
    try {
      for (const planned of this.#chain.toReversed()) {
        if (this.#halted) return;
        const consumers = planned.outgoing.map((edge) => ({
          tag: edge.tag,
          receiver: edge.chained
            ? this.#link(edge, inputs.get(edge.to)![0]!)
            : this.#createWriter(edge, restored[edge.to.index] ?? []),
        }));
        const runner = new OperatorRunner(
          planned,
          this.scope,
          restored[planned.index] ?? [],
          consumers,
        );
        this.runners.unshift(runner);
        inputs.set(planned, runner.create());
      }
      const { gate, settings } = this.scope;
      for (const { planned, records } of this.runners) {
        const [edge] = planned.incoming;
        const producer =
          edge?.chained && this.runners.find((runner) => runner.planned === edge.from);
        records.taken = producer
          ? () => producer.records.emittedTo(edge.tag)
          : () => gate?.delivered.count ?? 0;
      }
      gate?.connect(
        inputs.get(this.#chain[0]!)!,
        settings.specialize,
        this.runners[0]!.state.time?.channels,
      );
    } catch (thrown) {
      this.#fail(thrown);
    }
  }

  async open(): Promise<void> {
    for (const runner of this.runners.toReversed()) if (!this.#halted) await runner.open();
  }

  start(): void {
    this.scope.mailbox.start();
  }

  /** Starts a checkpoint, if this is a source task. Backpressure does not hold it up. */
  trigger(barrier: Barrier): void {
    if (this.scope.gate) return;
    this.scope.mailbox.post(() => {
      const source = this.runners[0]!;
      if (barrier.last) source.enter(() => source.operator!.stop!());
      if (source.counts.emitted > 0) this.scope.supervisor.advanced();
      this.#checkpoint(barrier);
    });
  }

  async complete(id: number): Promise<void> {
    await Promise.all(this.runners.map((runner) => runner.complete(id)));
  }

  /** Sends a latency marker, if this is a source task. It waits out backpressure, as a record would. */
  markLatency(): void {
    const { gate, mailbox, settings } = this.scope;
    if (gate || this.#markerWaiting || !this.runners[0]?.active) return;
    const sentAt = preciseNow(settings.clock);
    this.#markerWaiting = true;
    mailbox.whenReady(() => {
      this.#markerWaiting = false;
      this.#passMarker(sentAt);
    });
  }

  drain(): void {
    if (!this.scope.gate) this.scope.mailbox.post(() => this.runners[0]!.endOfSource());
  }

  abandon(operators: ReadonlySet<number>): void {
    if (operators.has(this.#chain[0]!.index)) this.scope.gate?.discard();
    for (const runner of this.runners) if (operators.has(runner.planned.index)) runner.abandon();
  }

  halt(): void {
    this.#halted = true;
    this.scope.mailbox.halt();
    for (const runner of this.runners) runner.halt();
  }

  async close(): Promise<void> {
    for (const runner of this.runners.toReversed()) await runner.close();
  }

  /** Nothing else runs meanwhile, so all operators of the chain are cut at the same record. */
  #checkpoint(barrier: Barrier): void {
    for (const runner of this.runners) runner.checkpoint(barrier);
    for (const writer of this.#writers) writer.send({ kind: 'barrier', barrier });
    if (barrier.last) for (const runner of this.runners) runner.suspend();
  }

  /** One branch of a fan-out can be abandoned while the others go on, and must get no more records. */
  #link({ from, to }: PlannedEdge, receiver: Receiver): Receiver {
    if (from.outgoing.length === 1 || to.outgoing.length === 0) return receiver;
    const branch = this.runners.find((runner) => runner.planned === to)!;
    const collect = this.scope.settings.specialize(branchKernel)(branch, receiver.collect);
    return { ...receiver, collect };
  }

  #passMarker(sentAt: number): void {
    for (const runner of this.runners) runner.markLatency(sentAt);
    for (const writer of this.#writers) writer.markLatency(sentAt);
  }

  #createWriter(edge: PlannedEdge, consumers: readonly SubtaskSnapshot[]): EdgeWriter {
    const { subtask, mailbox, settings, supervisor } = this.scope;
    const writer = new EdgeWriter(
      edge,
      subtask,
      mailbox,
      this.#network,
      settings,
      {
        time: Math.max(...consumers.map(({ time }) => time.input)),
        own: consumers.map(({ own }) => own),
      },
      (thrown, record) => {
        const error = operatorError(edge.to.node, thrown, { record });
        supervisor.failed(error);
        return error;
      },
    );
    this.#writers.push(writer);
    return writer;
  }

  #fail(thrown: unknown): void {
    this.scope.supervisor.failed(operatorError(this.#chain[0]!.node, thrown));
  }
}
