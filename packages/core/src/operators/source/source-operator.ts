import { encode, explainUnencodable } from '../../codec/codec.ts';
import { settlesWithin } from '../../collections/deferred.ts';
import { mistake } from '../../errors/error.ts';
import { messageOf } from '../../errors/preview.ts';
import { keyGroupOf } from '../../keys/key-groups.ts';
import { InputCombiner } from '../../time/watermark-combiners.ts';
import type { WatermarkSettings } from '../../time/watermark-strategy.ts';
import type { Barrier, Operator, OperatorHost } from '../operator.ts';
import { Aligner } from './aligner.ts';
import { Flow } from './flow.ts';
import { Lane, type LaneState } from './lane.ts';
import type { Source, SourceContext, SourceOutput } from './source.ts';
import { Splits, type SplitState } from './splits.ts';

/** Part of the stored format. */
export interface SourceState {
  readonly main: LaneState;
  readonly splits: readonly SplitState[];
}

/** Core's own sources also get the operator's host, and the lane behind the context. */
export interface InnerSourceContext<T, P> extends SourceContext<T, P> {
  readonly host: OperatorHost;
  readonly lane: Lane;
}

type Acknowledge = () => void | Promise<void>;

const PATIENCE = 5000;

/** Runs a source, and stores its positions. */
export class SourceOperator implements Operator {
  readonly inputs = [];
  readonly #host: OperatorHost;
  readonly #source: Source<unknown>;
  readonly #flow: Flow;
  readonly #main: Lane;
  readonly #splits: Splits;
  readonly #aligner: Aligner | undefined;
  readonly #hasWatermarks: boolean;
  readonly #listeners: (() => void | Acknowledge)[] = [];
  readonly #stopListeners: (() => void)[] = [];
  readonly #cleanUps: Acknowledge[] = [];
  /** With the id of the checkpoint that each waits for; none yet if it is the next. */
  #acknowledgements: { id?: number; acknowledge: Acknowledge }[] = [];
  #running: Promise<void> | undefined;
  #closed = false;
  /** The state at the moment the output ended. The source may still move its position after that. */
  #final: (() => Uint8Array) | undefined;

  constructor(
    host: OperatorHost,
    source: Source<unknown>,
    watermarks: WatermarkSettings<unknown> | undefined,
  ) {
    this.#host = host;
    this.#source = source;
    this.#hasWatermarks = watermarks !== undefined;
    this.#flow = new Flow(host);
    const restored = host.restored as SourceState[];
    const sameLayout = restored.length === host.parallelism;
    if (!sameLayout && restored.some(({ main }) => main.position !== undefined)) {
      throw mistake(
        'CANNOT_RESCALE',
        `The source stored ctx.position in ${restored.length} subtasks, and that cannot be dealt out to ${host.parallelism}. Restore at the same parallelism, or keep positions in splits.`,
      );
    }
    const combiner = new InputCombiner(0, host.output);
    this.#aligner = watermarks?.alignment && new Aligner(host, watermarks.alignment, combiner);
    const group = { host, flow: this.#flow, combiner, aligner: this.#aligner, watermarks };
    group.combiner.state.idle = sameLayout && host.idle;
    this.#main = new Lane(
      group,
      sameLayout ? restored[host.subtaskIndex]!.main : undefined,
      host.specialize,
    );
    this.#main.join();
    this.#splits = new Splits(
      group,
      this.#main,
      restored.map((state) => state.splits),
    );
    host.onHalt(() => this.#flow.end(false));
  }

  start(): void {
    const run = async () => this.#source.run(this.#createContext());
    this.#running = run().then(
      () => {
        this.#running = undefined;
        if (this.#flow.open) this.#host.endOfSource();
      },
      (error: unknown) => {
        this.#running = undefined;
        // What a source throws on being cancelled is no failure.
        if (!this.#flow.signal.aborted) this.#host.fail(error);
      },
    );
  }

  stop(): void {
    for (const listener of this.#stopListeners.splice(0)) this.#flow.enter(listener);
    if (!this.#flow.open) return;
    // A source that returned by itself learns of the job's end when it is closed.
    if (this.#running) this.#flow.end(true);
    else this.#flow.open = false;
    this.#aligner?.end();
    this.#final = this.#capture(true);
  }

  align(group: string, lowest: number): void {
    this.#aligner?.align(group, lowest);
  }

  slowestSplit(): string | undefined {
    return this.#splits.slowest();
  }

  snapshot({ id, capture }: Barrier): Uint8Array | undefined {
    const state = this.#final ?? this.#capture(capture);
    for (const waiting of this.#acknowledgements) waiting.id ??= id;
    return capture ? state() : undefined;
  }

  async checkpointComplete(id: number): Promise<void> {
    const due = this.#acknowledgements.filter((waiting) => (waiting.id ?? Infinity) <= id);
    this.#acknowledgements = this.#acknowledgements.slice(due.length);
    for (const { acknowledge } of due) await acknowledge();
  }

  async close(): Promise<void> {
    if (this.#running) {
      const ended = Promise.race([this.#running, this.#flow.parked.promise]);
      await settlesWithin(ended, PATIENCE);
      if (this.#running !== undefined) {
        const message =
          'The source did not return after ctx.signal aborted, and was left behind. Make run watch the signal.';
        this.#host.warn('SOURCE_IGNORES_SIGNAL', message);
      }
    }
    const errors: unknown[] = [];
    while (this.#cleanUps.length > 0) {
      try {
        await this.#cleanUps.pop()!();
      } catch (error) {
        errors.push(error);
      }
    }
    this.#closed = true;
    if (errors.length > 0) throw errors[0];
  }

  /** The job is over, so a failure here has no result to go to. */
  async #cleanUpLate(cleanUp: Acknowledge): Promise<void> {
    try {
      await cleanUp();
    } catch (error) {
      this.#host.warn('CLOSE_FAILED', messageOf(error));
    }
  }

  /** Takes the state now. A position that cannot be stored is an error only if it is asked for. */
  #capture(wanted: boolean): () => Uint8Array {
    for (const listener of this.#listeners) {
      const acknowledge = listener();
      if (typeof acknowledge === 'function') this.#acknowledgements.push({ acknowledge });
    }
    try {
      const state = wanted
        ? { main: this.#main.snapshot(), splits: this.#splits.snapshot() }
        : undefined;
      const bytes = encode(state satisfies SourceState | undefined);
      return () => bytes;
    } catch (error) {
      return () => {
        throw explainUnencodable(error, "The source's position", 'Use plain data.');
      };
    }
  }

  #createContext(): SourceContext<unknown> {
    const host = this.#host;
    const { subtaskIndex, parallelism } = host;
    const rest: Omit<InnerSourceContext<unknown, unknown>, keyof SourceOutput<unknown>> = {
      host,
      lane: this.#main,
      subtaskIndex,
      parallelism,
      signal: this.#flow.signal,
      clock: host.clock,
      metrics: host.metrics,
      checkpointing: host.checkpointing,
      hasWatermarks: this.#hasWatermarks,
      restoredSplits: this.#splits.restoredPositions,
      split: (id, options) => this.#splits.open(id, options?.backlog),
      ownsSplit: (id) => keyGroupOf(id, parallelism) === subtaskIndex,
      forgetSplit: (id) => this.#splits.forget(id),
      output: (tag, value) => this.#flow.enter(() => host.output.side(tag.name)(value, undefined)),
      onCheckpoint: (listener) => void this.#listeners.push(listener),
      onStop: (listener) => {
        // A source that has returned has ended, and was not stopped.
        this.#stopListeners.push(() => this.#running && listener());
      },
      requestCheckpoint: () => host.requestCheckpoint(),
      onClose: (cleanUp) => {
        if (this.#closed) void this.#cleanUpLate(cleanUp);
        else this.#cleanUps.push(cleanUp);
      },
      reportProgress: (done, total) => {
        host.counts.progress = { done, total };
      },
      countBadRecord: () => {
        host.counts.bad++;
      },
      warn: (code, message) => host.warn(code, message),
    };
    return this.#main.expose(rest);
  }
}
