import type { TidemarkError } from 'tidemark';
import {
  checkpointCaveats,
  deferred,
  describeOperator,
  LocalDeployment,
  type Barrier,
  type Chain,
  type JobSettings,
  type Plan,
  type SubtaskSnapshot,
  type Supervisor,
} from '#engine';
import { Board, type Stage } from './board.ts';
import { FlinkNetwork } from './flink-network.ts';
import { Kind, type Link } from './link.ts';
import { reportCounts, reportFailure } from './reports.ts';
import { piecesOf, restoreFrom, type Piece } from './stored-state.ts';
import { throttlePausedInput } from './throttle.ts';

/** Which task of the job a process runs. */
export interface Assignment {
  readonly chain: number;
  readonly subtask: number;
  readonly attempt: number;
  /** How many messages Flink sends before it waits for a credit. */
  readonly window: number;
}

/** Without checkpoints, this lets sources acknowledge what they have read, as on one thread. */
const FINAL: Barrier = { id: Number.MAX_SAFE_INTEGER, capture: false, last: true };
const COUNTS_INTERVAL = 500;

/** One task of the engine, whose coordinator is Flink. */
export class HostedTask implements Supervisor {
  readonly network: FlinkNetwork;
  readonly board: Board;
  readonly #link: Link;
  readonly #plan: Plan;
  readonly #chain: Chain;
  readonly #settings: JobSettings;
  readonly #assignment: Assignment;
  readonly #deployment: LocalDeployment;
  readonly #unfinished: Set<number>;
  readonly #finished = deferred();
  /** For each barrier, the snapshots that operators have given so far, by their index in the plan. */
  readonly #snapshots = new Map<number, Map<number, SubtaskSnapshot | undefined>>();
  #onInput: ((input: number) => void) | undefined;
  /** The first checkpoint in which the whole chain had finished. */
  #lastNeeded: number | undefined;
  #finalSent = false;

  constructor(
    link: Link,
    plan: Plan,
    settings: JobSettings,
    assignment: Assignment,
    pieces: Piece[],
  ) {
    this.#link = link;
    this.#plan = plan;
    this.#chain = plan.chains[assignment.chain]!;
    this.#settings = settings;
    this.#assignment = assignment;
    this.#unfinished = new Set(this.#chain.map(({ index }) => index));
    const { restored, dropState } = restoreFrom(pieces, this.#chain, plan, settings);
    this.network = new FlinkNetwork(link, plan, settings, (error) => this.failed(error));
    const own = { ...settings, dropState, createNetwork: () => this.network };
    this.#deployment = new LocalDeployment(
      { plan, settings: own, restored, supervisor: this },
      (chain, subtask) => chain === this.#chain && subtask === assignment.subtask,
    );
    this.board = new Board(link, plan, assignment.attempt, this.#deployment, (stage) =>
      this.#allReached(stage),
    );
  }

  async open(): Promise<void> {
    const { subtask, window } = this.#assignment;
    this.board.reach('running');
    await this.#deployment.open();
    this.#link.send(Kind.OPEN);
    const { gate } = this.#task.scope;
    if (this.#chain[0]!.mayPause)
      this.#onInput = throttlePausedInput(gate!, () => this.network.backlog >= window);
    if (this.#settings.checkpointing && subtask === 0) {
      for (const { operator, code, message } of checkpointCaveats(this.#chain))
        this.warn(operator, code, message);
    }
    setInterval(() => reportCounts(this.#link, this.#task.runners), COUNTS_INTERVAL);
    this.#deployment.start();
  }

  receive(body: Buffer): void {
    const input = this.network.receive(body);
    this.#onInput?.(input);
  }

  barrier(barrier: Barrier): void {
    this.#deployment.trigger(barrier);
    this.network.barrier(barrier);
  }

  async complete(id: number): Promise<void> {
    await this.#deployment.complete(id);
    if (id >= (this.#lastNeeded ?? Infinity)) this.board.reach('committed');
  }

  async drain(): Promise<void> {
    this.#deployment.drain();
    await this.#finished.promise;
    reportCounts(this.#link, this.#task.runners);
  }

  async close(): Promise<void> {
    await this.#deployment.close();
  }

  failed(error: TidemarkError): void {
    reportFailure(this.#link, error, error.retryable);
    this.#deployment.halt();
  }

  /** All work is committed by now, so a restart would add nothing. */
  failedToClose(error: TidemarkError): void {
    this.#settings.logger.warn(error.message);
    reportFailure(this.#link, error, false);
  }

  warn(_operator: number, _code: Uppercase<string>, message: string): void {
    this.#settings.logger.warn(message);
  }

  finished(operator: number): void {
    if (!this.#unfinished.delete(operator) || this.#unfinished.size > 0) return;
    this.#finished.resolve();
    const { runners, scope } = this.#task;
    // What had finished in the restored checkpoint was committed when it opened.
    const settled = runners.every(({ planned, state }) => !planned.node.stateful || state.finished);
    const waits = !settled && (this.#settings.checkpointing || !scope.gate);
    this.board.reach(waits ? 'finished' : 'committed');
  }

  satisfied(operator: number): void {
    this.board.satisfied(operator);
  }

  acknowledge(
    id: number,
    operator: number,
    subtask: number,
    snapshot: SubtaskSnapshot | undefined,
  ): void {
    const snapshots = this.#snapshots.get(id) ?? new Map<number, SubtaskSnapshot | undefined>();
    this.#snapshots.set(id, snapshots.set(operator, snapshot));
    if (snapshots.size < this.#chain.length) return;
    this.#snapshots.delete(id);
    if (id === FINAL.id) return void this.complete((this.#lastNeeded = id));
    if ([...snapshots.values()].every((each) => each!.finished)) this.#lastNeeded ??= id;
    for (const [position, planned] of this.#chain.entries()) {
      if (!planned.node.stateful) continue;
      const stored = snapshots.get(planned.index)!;
      for (const [at, group, bytes] of piecesOf(
        planned,
        position,
        subtask,
        stored,
        this.#settings.dropState,
      ))
        this.#link.send(Kind.STATE, bytes, [at, group]);
    }
    this.#link.send(Kind.SNAPSHOT);
  }

  /** Flink counts failures by itself. */
  advanced(): void {}

  /** Flink takes checkpoints only by its interval. */
  requestCheckpoint(): void {}

  stalled(index: number): void {
    const { node } = this.#plan.operators[index]!;
    const message = `Event time at operator ${describeOperator(node)} has long stood still. Look in Flink's UI for the input whose watermark is lowest or missing, and give it a watermark strategy or withIdleness.`;
    this.warn(index, 'WATERMARK_STALLED', message);
  }

  reportWatermark(group: string, member: string, watermark: number): void {
    this.board.reportWatermark(group, member, watermark);
  }

  get #task() {
    return this.#deployment.tasks[0]!;
  }

  #allReached(stage: Stage): void {
    if (stage === 'committed') return this.#link.send(Kind.DONE);
    if (stage === 'running' || this.#settings.checkpointing || this.#finalSent) return;
    this.#finalSent = true;
    this.#deployment.trigger(FINAL);
  }
}
