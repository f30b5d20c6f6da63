import {
  describeOperator,
  operatorError,
  type Circumstances,
} from '../../errors/operator-error.ts';
import {
  ENDED,
  STALL_TIMEOUT,
  type OperatorCounts,
  type OperatorHost,
  type Output,
} from '../../operators/operator.ts';
import { MetricRegistry } from '../../metrics/user-metrics.ts';
import type { Specialize } from '../../operators/specialize.ts';
import type { KeyedStore } from '../../state/keyed-store.ts';
import type { OperatorStore } from '../../state/operator-store.ts';
import type { Cancel, Clock } from '../../time/clock.ts';
import type { SubtaskSnapshot } from '../checkpoint/checkpoint.ts';
import type { DeploymentRequest } from '../deployment.ts';
import type { PlannedOperator } from '../plan.ts';
import { describeOrigin, originsOfTime } from '../time-origins.ts';
import type { InputGate } from './input-gate.ts';
import type { Mailbox } from './mailbox.ts';
import { OperatorState } from './operator-state.ts';

/** The task that an operator runs in. */
export interface TaskScope extends Pick<DeploymentRequest, 'settings' | 'supervisor'> {
  readonly subtask: number;
  readonly mailbox: Mailbox;
  readonly gate: InputGate | undefined;
}

/** The services that an operator gets. `OperatorRunner` adds the flow of time and the life cycle. */
export abstract class Host implements OperatorHost {
  readonly planned: PlannedOperator;
  readonly name: string;
  readonly subtaskIndex: number;
  readonly parallelism: number;
  readonly clock: Clock;
  readonly checkpointing: boolean;
  readonly keyGroups: number;
  readonly maxKeys: number;
  readonly watermarkInterval: number;
  readonly specialize: Specialize;
  readonly pace: Mailbox;
  readonly counts: OperatorCounts = { emitted: 0, late: 0, bad: 0, dropped: 0 };
  readonly metrics = new MetricRegistry();
  readonly state: OperatorState;
  watermark = -Infinity;
  idle = false;
  finished = false;
  active = true;
  abstract readonly output: Output;
  protected readonly scope: TaskScope;
  /** Undefined once timers have been stopped for good. */
  #timers: Set<Cancel> | undefined = new Set();
  /** Undefined once halted. */
  #haltListeners: (() => void)[] | undefined = [];
  #controller: AbortController | undefined;
  #warned: Set<string> | undefined;
  #blocked = false;
  /** Whether anything waits for a watermark. Set while that is being watched. */
  #waiting: (() => boolean) | undefined;

  constructor(planned: PlannedOperator, scope: TaskScope, restored: readonly SubtaskSnapshot[]) {
    const { settings } = scope;
    this.planned = planned;
    this.scope = scope;
    this.name = planned.node.name;
    this.subtaskIndex = scope.subtask;
    this.parallelism = planned.parallelism;
    this.clock = settings.clock;
    this.checkpointing = settings.checkpointing;
    this.keyGroups = settings.keyGroups;
    this.maxKeys = settings.maxKeys;
    this.watermarkInterval = settings.watermarkInterval;
    this.specialize = settings.specialize;
    this.pace = scope.mailbox;
    const kinds = new Set(planned.incoming.map((edge) => edge.partitioning.kind));
    // With a broadcast input, each subtask may keep watermarks waiting behind its own held records.
    this.state = new OperatorState(this, restored, kinds.has('key') && !kinds.has('broadcast'));
  }

  abstract finishEarly(): void;
  abstract endOfSource(): void;

  get maxTimerChain(): number | undefined {
    return this.scope.settings.maxTimerChain;
  }

  get keyed(): KeyedStore {
    return this.state.keyed;
  }

  get unkeyed(): OperatorStore {
    return this.state.unkeyed;
  }

  get restored(): readonly unknown[] {
    return this.state.own;
  }

  get inherited(): readonly unknown[] {
    return this.restored.filter((_, index) => index % this.parallelism === this.subtaskIndex);
  }

  get signal(): AbortSignal {
    if (!this.#controller) {
      const controller = (this.#controller = new AbortController());
      this.onHalt(() => controller.abort(ENDED));
    }
    return this.#controller.signal;
  }

  get waitingForEventTime(): boolean {
    return this.#waiting?.() ?? false;
  }

  get halted(): boolean {
    return this.#haltListeners === undefined;
  }

  now(): number {
    return this.clock.now();
  }

  unblockedTime(): number {
    return this.clock.now() - this.pace.blockedTime;
  }

  setTimer(time: number, action: () => void): Cancel {
    const timers = this.#timers;
    if (!timers) return () => {};
    const cancel = this.pace.setTimer(time, () => {
      timers.delete(cancel);
      this.enter(action);
    });
    timers.add(cancel);
    return () => {
      if (timers.delete(cancel)) cancel();
    };
  }

  awaitEventTime(waiting: () => boolean): void {
    if (this.#waiting === undefined) this.#watchEventTime(waiting);
  }

  reportWatermark(group: string, watermark: number): void {
    this.scope.supervisor.reportWatermark(
      group,
      `${this.planned.index}:${this.subtaskIndex}`,
      watermark,
    );
  }

  inBackground(step: () => boolean): void {
    this.pace.inBackground(step);
  }

  drops(name: string): boolean {
    const { dropState } = this.scope.settings;
    return (
      dropState.length > 0 &&
      (dropState.includes(name) || dropState.includes(`${this.planned.id}/${name}`))
    );
  }

  onHalt(listener: () => void): void {
    if (this.#haltListeners) this.#haltListeners.push(listener);
    else listener();
  }

  fail(cause: unknown, circumstances?: Circumstances): Error {
    const error = operatorError(this.planned.node, cause, circumstances);
    // The job is told here, so that it fails even if a function upstream swallows the throw.
    this.scope.supervisor.failed(error);
    return error;
  }

  warn(code: Uppercase<string>, message: string): void {
    if (this.#warned?.has(code)) return;
    (this.#warned ??= new Set()).add(code);
    const { index, node } = this.planned;
    this.scope.supervisor.warn(index, code, `Operator ${describeOperator(node)}: ${message}`);
  }

  describeInput(input: number): string {
    const edges = this.planned.incoming.filter((edge) => edge.input === input);
    return [...originsOfTime(edges).values()].map(describeOrigin).join(' or ');
  }

  enter(action: () => void): void {
    try {
      if (this.active) action();
    } catch (thrown) {
      this.fail(thrown);
    }
  }

  setBlocked(blocked: boolean): void {
    if (blocked !== this.#blocked && !(blocked && this.halted))
      this.pace.block((this.#blocked = blocked));
  }

  setPaused(input: number, paused: boolean): void {
    if (this.planned.mayPause) this.scope.gate?.setPaused(input, paused);
  }

  requestCheckpoint(): void {
    this.scope.supervisor.requestCheckpoint();
  }

  /** Ends all work: timers, output, backpressure, and whatever listens to the signal. */
  halt(): void {
    const listeners = this.#haltListeners;
    this.#haltListeners = undefined;
    this.suspend();
    this.setBlocked(false);
    for (const listener of listeners ?? []) listener();
  }

  /** Ends timers and output, but lets checkpoints and commits go on. */
  suspend(): void {
    this.active = false;
    this.stopTimers();
  }

  /** Keeps a timer only while something waits, and none after it has reported a stall. */
  #watchEventTime(waiting: () => boolean): void {
    this.#waiting = waiting;
    const before = this.watermark;
    this.setTimer(this.now() + STALL_TIMEOUT, () => {
      if (!waiting()) this.#waiting = undefined;
      else if (this.watermark > before) this.#watchEventTime(waiting);
      else this.scope.supervisor.stalled(this.planned.index);
    });
  }

  protected stopTimers(): void {
    for (const cancel of this.#timers ?? []) cancel();
    this.#timers = undefined;
  }
}
