import { mistake } from '../../errors/error.ts';
import type { KeySelector } from '../../keys/key.ts';
import type { StateDescriptor } from '../../state/descriptors.ts';
import { noTimestamp } from '../../time/no-timestamp.ts';
import { countLate } from '../late-records.ts';
import type { Emit, OperatorHost } from '../operator.ts';
import type { UserFunction } from '../process/user-function.ts';
import type { Specialize } from '../specialize.ts';
import type { StoredItems } from '../stored-items.ts';
import type { WindowAssigner } from './assigners.ts';
import type { WindowFold } from './folds.ts';
import type { Evictor, Trigger } from './functions.ts';

/** How a stream is cut into windows. */
export interface Windowing {
  /** Without one, the whole stream is one key. */
  readonly keyOf: KeySelector<never> | undefined;
  readonly assigner: WindowAssigner<never>;
  /** Set only if it is not the assigner's default. */
  readonly trigger?: Trigger<never>;
  readonly evictor?: Evictor<never>;
  readonly lateness: number;
  /** The side output for late records. */
  readonly lateTag?: string;
}

/** All that a window operator is made from. */
export interface WindowSpec extends Windowing {
  /** Without one, the window keeps its records. */
  readonly createFold: ((specialize: Specialize) => WindowFold) | undefined;
  /** Without one, the fold's result is emitted. */
  readonly createFunction: (() => UserFunction) | undefined;
  /** How one accumulator or record is stored. */
  readonly items: StateDescriptor<'value'>;
}

/** One way to keep and fire windows. */
export interface WindowPath {
  /** The end of the latest window that has been opened, where that is kept. */
  readonly openUntil?: number;
  readonly items: StoredItems;
  readonly input: Emit;
  onWatermark(watermark: number): void;
  /** Fires the processing-time windows that are still open. */
  closeAll(): void;
}

/** What stored windows must have in common with those that take them over. Part of the stored format. */
export function describeWindows({ assigner: { shape, time } }: Windowing): string {
  if (shape.kind === 'global') return 'global windows';
  if (shape.kind === 'session') return `${time}-time sessions`;
  return `${time}-time windows of ${shape.size} ms`;
}

export function keySelectorOf({ keyOf }: Windowing): KeySelector<unknown> {
  return (keyOf ?? (() => 0)) as KeySelector<unknown>;
}

/** Where the records go that are too late for all their windows. */
export function lateOutput(host: OperatorHost, { lateTag }: Windowing): Emit {
  if (lateTag !== undefined) return host.output.side(lateTag);
  const remedy =
    'Allow more disorder in WatermarkStrategy.forBoundedOutOfOrderness, keep windows open with allowedLateness, or catch such records with sideOutputLateData.';
  return (_value, timestamp) => countLate(host, timestamp!, { remedy });
}

export function refuseTimestamp(timestamp: number | undefined): never {
  if (timestamp === undefined) throw noTimestamp("A window without { time: 'processing' }");
  throw mistake(
    'INVALID_TIMESTAMP',
    `No window holds the timestamp ${timestamp}, which the results of count and global windows have. Give them another with assignTimestampsAndWatermarks.`,
  );
}
