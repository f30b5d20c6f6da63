/** The one contract between operators and the runtime. */
import type { Circumstances } from '../errors/operator-error.ts';
import type { StateDescriptor } from '../state/descriptors.ts';
import type { Metrics } from '../metrics/user-metrics.ts';
import type { KeyedStore, StateEnvironment } from '../state/keyed-store.ts';
import type { OperatorStore } from '../state/operator-store.ts';
import type { Clock } from '../time/clock.ts';
import type { TimeListener } from '../time/watermark-combiners.ts';
import type { TickEnvironment } from '../time/watermark-tracker.ts';
import type { Specialize } from './specialize.ts';

/** Hands on one record. The timestamp travels beside the value, so nothing is allocated. */
export type Emit<T = unknown> = (value: T, timestamp: number | undefined) => void;

/** Whatever takes a stream: an input of an operator, or the channels of an edge. */
export interface Receiver extends TimeListener {
  readonly collect: Emit;
  end(this: void): void;
}

/** How long something may wait for event time, or for a broadcast input, before that gets a warning. */
export const STALL_TIMEOUT = 30_000;

/** Where an operator pushes. Its functions need no `this`. */
export interface Output extends TimeListener {
  readonly collect: Emit;
  /** The entry of a side output. Records are dropped if nothing reads it. */
  side(tag: string): Emit;
}

/** The reason of every signal that the engine aborts. Shared, since making one is slow. */
export const ENDED = new DOMException('The job needs no more of this operator.', 'AbortError');

/** Cuts every stream into what a checkpoint covers and what comes after. */
export interface Barrier {
  readonly id: number;
  /** Whether state is stored. If not, the barrier only makes sinks commit and sources acknowledge. */
  readonly capture: boolean;
  /** Whether the job ends with it. */
  readonly last: boolean;
}

/**
 * One subtask of one step of a job. It is made anew for every start and restart, and knows nothing
 * of threads, files or the real clock. Calls never overlap.
 */
export interface Operator {
  /** Takes the records of each input. */
  readonly inputs: readonly Emit[];
  /** Runs before any operator of the job starts. Nothing may be emitted yet. */
  open?(): void | Promise<void>;
  /** Runs once all operators are open, unless this one was restored as finished. */
  start?(): void;
  /** The watermark over all inputs has risen. An operator that has this forwards it itself. */
  onWatermark?(watermark: number): void;
  /** All inputs became idle, or one active. An operator that has this forwards it itself. */
  onStatus?(idle: boolean): void;
  /**
   * With two inputs: puts receivers of its own in front of those that the runtime made from `inputs`,
   * to delay what each input brings. After a restore, an input that had ended ends again.
   */
  interpose?(receivers: readonly Receiver[]): readonly Receiver[];
  /** All inputs have ended. The operator can still emit until this is done. */
  finish?(): void | Promise<void>;
  /** Sources only: produce nothing more. */
  stop?(): void;
  /** Sinks only: runs `action` once the records taken so far are written. */
  afterWrites?(action: () => void): void;
  /** Sources only: the lowest watermark of an alignment group has changed. */
  align?(group: string, lowest: number): void;
  /** Sources only: the id of the split that holds the watermark back. */
  slowestSplit?(): string | undefined;
  /**
   * Whatever the operator keeps outside the host's stores, encoded as of this call. A finished
   * operator is still asked. The result matters only if the barrier captures.
   */
  snapshot?(barrier: Barrier): Uint8Array | undefined | Promise<Uint8Array | undefined>;
  /** The checkpoint with this id is durable, which covers all earlier ones too. */
  checkpointComplete?(id: number): void | Promise<void>;
  /** Frees resources. Runs once however the job ends, even if `open` threw or never ran. */
  close?(): void | Promise<void>;
}

export type OperatorFactory = (host: OperatorHost) => Operator;

/** Paces a loop that feeds records: go on while `--pace.budget > 0 || pace.check()`. */
export interface Pace {
  budget: number;
  /** Whether there is neither backpressure nor need to yield to the event loop. Refills the budget. */
  check(): boolean;
  /** Whether there is backpressure. */
  readonly blocked: boolean;
  /** Calls `resume` once, when `check` would pass again. */
  whenReady(resume: () => void): void;
  /** Runs `action` between records, soon, backpressure or not. */
  post(action: () => void): void;
}

/** What an operator counts about itself. */
export interface OperatorCounts {
  /** Kept by sources. */
  emitted: number;
  late: number;
  bad: number;
  dropped: number;
  /** Kept by sources whose size is known. */
  progress?: { readonly done: number; readonly total: number };
}

/** What the runtime offers to one operator subtask. */
export interface OperatorHost extends StateEnvironment, TickEnvironment {
  readonly name: string;
  readonly subtaskIndex: number;
  readonly parallelism: number;
  readonly clock: Clock;
  readonly checkpointing: boolean;
  readonly output: Output;
  readonly pace: Pace;
  readonly counts: OperatorCounts;
  readonly metrics: Metrics;
  readonly specialize: Specialize;
  /** The watermark over all inputs. A restore sets it without calling `onWatermark`. */
  readonly watermark: number;
  /** Whether the output is marked idle. */
  readonly idle: boolean;
  /** Whether the operator has finished, in this run or before the restored checkpoint. */
  readonly finished: boolean;
  /** False once nothing more may be emitted: the operator is finished, unneeded, stopped or failed. */
  readonly active: boolean;
  /** Aborts when the operator's work is no longer wanted, at the latest before `close`. */
  readonly signal: AbortSignal;
  /** Calls `listener` at the moment `signal` aborts. */
  onHalt(listener: () => void): void;
  /** Keyed state, with this subtask's key groups restored. */
  readonly keyed: KeyedStore;
  /** Operator state and broadcast state, restored. */
  readonly unkeyed: OperatorStore;
  /** What `snapshot` gave in each subtask of the restored checkpoint, decoded; empty if none. */
  readonly restored: readonly unknown[];
  /** The part of `restored` that falls to this subtask: each whose index, modulo the parallelism, is ours. */
  readonly inherited: readonly unknown[];
  /** Fails the job in this operator's name. Returns the error, for the caller to throw. */
  fail(cause: unknown, circumstances?: Circumstances): Error;
  /** Reports a problem once for each operator and code. The message follows the operator's name and a colon. */
  warn(code: Uppercase<string>, message: string): void;
  /** Names the sources of an input, and the steps that give it watermarks. */
  describeInput(input: number): string;
  /** Runs `action` now, if still active, from a callback outside the chain. A throw fails the job. */
  enter(action: () => void): void;
  /** Turns backpressure on or off. Records under way still arrive, so keep room for them. */
  setBlocked(blocked: boolean): void;
  /**
   * Asks for one input to wait while the others go on. It is not honoured where it could deadlock:
   * while a checkpoint is aligning, or if that would hold up the other input too.
   */
  setPaused(input: number, paused: boolean): void;
  /** Ends the output now, and with it every source that nothing else needs. */
  finishEarly(): void;
  /** Sources only: the input is exhausted. */
  endOfSource(): void;
  /** Sources only: tells an alignment group how far this subtask has come. */
  reportWatermark(group: string, watermark: number): void;
  requestCheckpoint(): void;
  /** Set by the testkit, to stand between a process operator and the user's function. */
  guard?: <F extends object>(fn: F, broadcast: readonly StateDescriptor<'map'>[]) => F;
}
