import { isThenable } from '../../collections/deferred.ts';
import { operatorError } from '../../errors/operator-error.ts';
import type { Barrier, Emit, Operator, Output, Receiver } from '../../operators/operator.ts';
import { InputCombiner, type CombinerState } from '../../time/watermark-combiners.ts';
import { BucketHistogram } from '../../metrics/user-metrics.ts';
import { preciseNow } from '../../time/clock.ts';
import { sizeOf, type SubtaskSnapshot } from '../checkpoint/checkpoint.ts';
import type { SubtaskStatus } from '../deployment.ts';
import type { PlannedOperator } from '../plan.ts';
import { RecordCounts } from './record-counts.ts';
import { Host, type TaskScope } from './host.ts';

/** A receiver, and the side output that it reads, if any. */
export interface Consumer {
  readonly tag: string | undefined;
  readonly receiver: Receiver;
}

const DROP: Emit = () => {};

const forkKernel =
  (first: Emit, second: Emit): Emit =>
  (value, timestamp) => {
    first(value, timestamp);
    second(value, timestamp);
  };

/** One function that calls several. */
function callAll<A, B>(targets: readonly ((a: A, b: B) => void)[]): (a: A, b: B) => void {
  if (targets.length === 1) return targets[0]!;
  return (a, b) => {
    for (const target of targets) target(a, b);
  };
}

/** By hand, since `structuredClone` would cost more than all the rest of a small snapshot. */
function copyCombinerState(state: CombinerState): CombinerState {
  return { ...state, inputs: state.inputs.map((input) => ({ ...input })) };
}

/** Takes one operator subtask through its life, and carries event time into and out of it. */
export class OperatorRunner extends Host {
  readonly output: Output;
  /** The watermark last sent downstream. */
  emitted = -Infinity;
  operator: Operator | undefined;
  readonly records: RecordCounts;
  readonly #consumers: readonly Receiver[];
  readonly #forwardWatermark: (watermark: number) => void;
  readonly #forwardStatus: (idle: boolean) => void;
  #combiner: InputCombiner | undefined;
  #openInputs: number;
  #ending = false;
  #passive = false;
  #latency: BucketHistogram | undefined;
  #checkpointBytes = 0;

  constructor(
    planned: PlannedOperator,
    scope: TaskScope,
    restored: readonly SubtaskSnapshot[],
    consumers: readonly Consumer[],
  ) {
    super(planned, scope, restored);
    const { finished, time } = this.state;
    this.finished = this.#ending = finished;
    if (finished) this.suspend();
    if (time) [this.watermark, this.emitted, this.idle] = [time.input, time.output, time.idle];
    this.#openInputs = planned.node.inputs.length;
    this.#consumers = consumers.map(({ receiver }) => receiver);
    this.#forwardWatermark = callAll<number, void>(
      this.#consumers.map((consumer) => consumer.watermark),
    );
    this.#forwardStatus = callAll<boolean, void>(
      this.#consumers.map((consumer) => consumer.status),
    );

    const entries = new Map<string | undefined, Emit>();
    this.records = new RecordCounts(planned, () => this.counts.emitted);
    for (const tag of new Set(consumers.map((consumer) => consumer.tag))) {
      const readers = consumers.filter((consumer) => consumer.tag === tag);
      const entry = readers
        .map(({ receiver }) => receiver.collect)
        .reduce((first, second) => this.specialize(forkKernel)(first, second));
      entries.set(tag, this.records.counting(tag, entry, this.specialize));
    }
    this.output = {
      collect: entries.get(undefined) ?? DROP,
      side: (tag) => entries.get(tag) ?? DROP,
      watermark: (watermark) => {
        if (watermark > this.emitted) this.#forwardWatermark((this.emitted = watermark));
      },
      status: (idle) => {
        if (idle !== this.idle) this.#forwardStatus((this.idle = idle));
      },
    };
  }

  /** Makes the operator, and returns the receivers of its inputs. */
  create(): readonly Receiver[] {
    try {
      this.operator = this.planned.node.logic(this);
    } catch (thrown) {
      throw this.fail(thrown, { during: 'to start' });
    }
    const { operator } = this;
    const watermark = (time: number) => this.#advance(time);
    const status = (idle: boolean) => this.#changeStatus(idle);
    if (operator.inputs.length < 2) {
      // Watermarks can come as often as records, so they skip the operators that do not care.
      this.#passive = !operator.onWatermark && !this.planned.node.stateful;
      const time = { watermark: this.#passive ? this.#forwardWatermark : watermark, status };
      return operator.inputs.map((collect) => ({ collect, ...time, end: () => this.#endInput() }));
    }
    const combiner = (this.#combiner = new InputCombiner(operator.inputs.length, {
      watermark,
      status,
    }));
    if (this.state.time?.inputs) combiner.state = structuredClone(this.state.time.inputs);
    const receivers = operator.inputs.map((collect, index): Receiver => {
      const input = combiner.state.inputs[index]!;
      return {
        collect,
        watermark: (time) => combiner.watermark(input, time),
        status: (idle) => combiner.status(input, idle),
        end: () => this.#endInput(),
      };
    });
    return operator.interpose?.(receivers) ?? receivers;
  }

  get status(): SubtaskStatus {
    const { planned, subtaskIndex: subtask, watermark, emitted, idle, finished } = this;
    const slowestSplit = this.operator?.slowestSplit?.();
    return {
      operator: planned.index,
      subtask,
      watermark,
      emitted,
      idle,
      finished,
      slowestSplit,
      passive: this.#passive,
      waiting: this.waitingForEventTime,
      recordsIn: this.records.taken(),
      recordsOut: this.records.emitted,
      counts: { ...this.counts },
      blockedTime: this.pace.blockedTime,
      keys: this.state.keyCount,
      timers: this.state.timerCount,
      checkpointBytes: this.#checkpointBytes,
      latency: this.#latency?.read(),
      custom: this.metrics.read(),
    };
  }

  /** A latency marker has reached this chain. A sink notes it once the records before it are written. */
  markLatency(sentAt: number): void {
    this.operator!.afterWrites?.(() => {
      (this.#latency ??= new BucketHistogram()).observe(
        Math.max(preciseNow(this.clock) - sentAt, 0),
      );
    });
  }

  async open(): Promise<void> {
    try {
      await this.operator!.open?.();
      this.state.opened();
    } catch (thrown) {
      // What `open` throws on being cancelled is no failure.
      if (!this.halted) this.fail(thrown, { during: 'in open' });
    }
  }

  start(): void {
    if (this.halted) return;
    if (this.finished) return this.#announceEnd();
    // After a change of parallelism, the operators downstream have yet to hear this from us.
    if (this.emitted > -Infinity) this.#forwardWatermark(this.emitted);
    if (this.idle) this.#forwardStatus(true);
    this.enter(() => this.operator!.start?.());
  }

  finishEarly(): void {
    this.scope.supervisor.satisfied(this.planned.index);
    this.pace.post(() => this.#finish());
  }

  endOfSource(): void {
    this.enter(() => {
      this.operator!.stop!();
      this.#finish();
    });
  }

  /** Ends the operator without a word downstream, where nothing is listening. */
  abandon(): void {
    if (this.halted) return;
    this.halt();
    this.finished = this.#ending = true;
    this.scope.supervisor.finished(this.planned.index, this.subtaskIndex);
  }

  /** Takes the state as of now, and acknowledges the barrier once all of it is written. */
  checkpoint(barrier: Barrier): void {
    const during = `in checkpoint ${barrier.id}`;
    this.#snapshot(barrier).then(
      (snapshot) =>
        this.scope.supervisor.acknowledge(
          barrier.id,
          this.planned.index,
          this.subtaskIndex,
          snapshot,
        ),
      (thrown: unknown) => this.fail(thrown, { during }),
    );
  }

  async complete(id: number): Promise<void> {
    try {
      await this.operator!.checkpointComplete?.(id);
    } catch (thrown) {
      this.fail(thrown, { during: `after checkpoint ${id}` });
    }
  }

  async close(): Promise<void> {
    try {
      await this.operator?.close?.();
    } catch (thrown) {
      this.scope.supervisor.failedToClose(
        operatorError(this.planned.node, thrown, { during: 'in close' }),
      );
    }
  }

  async #snapshot(barrier: Barrier): Promise<SubtaskSnapshot | undefined> {
    const pending = this.operator!.snapshot?.(barrier);
    if (!barrier.capture) {
      await pending;
      return undefined;
    }
    const { finished } = this;
    const heads = this.planned.incoming[0]?.chained === false;
    const time = {
      input: this.watermark,
      output: this.emitted,
      idle: this.idle,
      inputs: this.#combiner && copyCombinerState(this.#combiner.state),
      channels: heads ? this.scope.gate!.times.map(copyCombinerState) : undefined,
    };
    const { states, groups } = this.state.snapshot();
    const [own, chunks] = await Promise.all([pending, groups]);
    const snapshot = { finished, time, own, states, groups: chunks };
    this.#checkpointBytes = sizeOf(snapshot);
    return snapshot;
  }

  #advance(watermark: number): void {
    if (watermark <= this.watermark || !this.active) return;
    this.watermark = watermark;
    const operator = this.operator!;
    if (operator.onWatermark === undefined) return this.output.watermark(watermark);
    try {
      operator.onWatermark(watermark);
    } catch (thrown) {
      throw this.fail(thrown, { during: `at watermark ${watermark}` });
    }
  }

  #changeStatus(idle: boolean): void {
    if (!this.active) return;
    if (this.operator!.onStatus) this.operator!.onStatus(idle);
    else this.output.status(idle);
  }

  #endInput(): void {
    if (--this.#openInputs === 0) this.#finish();
  }

  #finish(): void {
    if (this.#ending || !this.active) return;
    this.#ending = true;
    this.stopTimers();
    const fail = (thrown: unknown) => this.fail(thrown, { during: 'at the end of input' });
    const done = () =>
      this.enter(() => {
        this.finished = true;
        this.active = false;
        this.#announceEnd();
      });
    try {
      const pending = this.operator!.finish?.();
      if (isThenable(pending)) pending.then(done, fail);
      else done();
    } catch (thrown) {
      throw fail(thrown);
    }
  }

  /** The final watermark fires every event-time timer downstream, and then the end follows. */
  #announceEnd(): void {
    this.output.status(false);
    this.#forwardWatermark((this.emitted = Infinity));
    for (const consumer of this.#consumers) consumer.end();
    this.scope.supervisor.finished(this.planned.index, this.subtaskIndex);
  }
}
