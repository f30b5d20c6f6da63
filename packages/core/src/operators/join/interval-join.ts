import { requireSynchronous } from '../../errors/async-callback.ts';
import type { KeySelector } from '../../keys/key.ts';
import type { StateDescriptor } from '../../state/descriptors.ts';
import { Timers } from '../../state/timers.ts';
import { noTimestamp } from '../../time/no-timestamp.ts';
import { blameFor } from '../callbacks.ts';
import { countLate } from '../late-records.ts';
import type { Emit, Operator, OperatorHost } from '../operator.ts';
import { Call, createCollector, FunctionContext } from '../process/context.ts';
import type { UserFunction } from '../process/user-function.ts';
import { StoredItems } from '../stored-items.ts';
import { JoinBuffer, type StoredBuffer } from './join-buffer.ts';

/** A pair matches when `left + lower <= right <= left + upper`, in timestamps. */
export interface IntervalJoinSpec {
  readonly lower: number;
  readonly upper: number;
  readonly sides: readonly {
    readonly keyOf: KeySelector<never>;
    readonly lateTag?: string | undefined;
  }[];
  readonly items: StateDescriptor<'value'>;
}

class JoinContext extends FunctionContext {
  leftTimestamp = 0;
  rightTimestamp = 0;
}

const LEFT = 0;
const LATE_REMEDY =
  'Allow more disorder in WatermarkStrategy.forBoundedOutOfOrderness, or catch such records with sideOutputLeftLateData and sideOutputRightLateData.';

/** Each key has one timer for each side, set for the oldest record there. */
export function intervalJoinOperator(
  host: OperatorHost,
  fn: UserFunction,
  spec: IntervalJoinSpec,
): Operator {
  const { keyed } = host;
  const { table } = keyed;
  const items = new StoredItems(host, spec.items, 'the records of an interval join');
  const cells = items.column<JoinBuffer[]>(
    (buffers) => buffers.map((buffer) => buffer.store(items.store)),
    (stored: StoredBuffer[], read) => stored.map((buffer) => JoinBuffer.revive(buffer, read)),
  );
  const call = new Call();
  const out = createCollector(host, call);
  const ctx = new JoinContext(host, call, { keyed });
  const blame = blameFor(host, table);
  const keptFor = [Math.max(spec.upper, 0), Math.max(-spec.lower, 0)];

  const timers: Timers = new Timers(keyed, host, (_time, _domain, namespace) => {
    const side = namespace as number;
    const buffers = table.get(cells);
    if (buffers === undefined) return;
    const buffer = buffers[side]!;
    buffer.dropWhile((time) => time + keptFor[side]! <= host.watermark);
    if (buffer.oldest !== undefined)
      timers.registerEventTimeTimer(buffer.oldest + keptFor[side]!, side);
    else if (buffers[1 - side]!.oldest === undefined) table.erase(cells);
  });

  function keep(side: number, value: unknown, timestamp: number): JoinBuffer[] {
    const buffers = table.get(cells) ?? [new JoinBuffer(), new JoinBuffer()];
    table.put(cells, buffers);
    const { oldest } = buffers[side]!;
    if (oldest === undefined || timestamp < oldest) {
      if (oldest !== undefined) timers.deleteEventTimeTimer(oldest + keptFor[side]!, side);
      timers.registerEventTimeTimer(timestamp + keptFor[side]!, side);
    }
    buffers[side]!.add(value, timestamp);
    return buffers;
  }

  function join(side: number, value: unknown, timestamp: number, others: JoinBuffer): void {
    const left = side === LEFT;
    const from = timestamp + (left ? spec.lower : -spec.upper);
    const to = timestamp + (left ? spec.upper : -spec.lower);
    call.running = true;
    others.forEachBetween(from, to, (other, time) => {
      ctx.leftTimestamp = left ? timestamp : time;
      ctx.rightTimestamp = left ? time : timestamp;
      call.timestamp = Math.max(timestamp, time);
      requireSynchronous(fn.processElement!(left ? value : other, left ? other : value, ctx, out));
    });
    call.running = false;
  }

  const inputs = spec.sides.map(({ keyOf, lateTag }, side): Emit => {
    const input = [side, side === LEFT ? 'left' : 'right'] as const;
    const late: Emit =
      lateTag === undefined
        ? (_value, timestamp) => countLate(host, timestamp!, { remedy: LATE_REMEDY, input })
        : host.output.side(lateTag);
    return (value, timestamp) => {
      if (timestamp! < host.watermark) return late(value, timestamp);
      try {
        table.select(keyOf(value as never));
        if (!Number.isFinite(timestamp)) throw noTimestamp('An interval join');
        join(side, value, timestamp!, keep(side, value, timestamp!)[1 - side]!);
      } catch (thrown) {
        throw blame(thrown, value);
      }
      table.deselect();
    };
  });

  return {
    inputs,
    open: () => fn.open?.(ctx),
    onWatermark(watermark) {
      timers.advance('event', watermark);
      host.output.watermark(watermark);
    },
    snapshot: () => items.snapshot(),
    close: () => fn.close?.(),
  };
}
