import { TimeQueue } from '../../time/time-queue.ts';
import { InputCombiner, type CombinerState } from '../../time/watermark-combiners.ts';
import { noTimestamp } from '../../time/no-timestamp.ts';
import { countLate } from '../late-records.ts';
import type { OperatorHost, Receiver } from '../operator.ts';
import {
  BROADCAST,
  MAIN,
  pauseThreshold,
  redistribute,
  tooManyHeld,
  type HeldRecord,
  type InputPair,
  type Stage,
  type StageSettings,
  type StageState,
} from './stage.ts';

export interface OrderState extends StageState {
  readonly time: CombinerState;
}

interface Queued extends HeldRecord {
  readonly time: number;
  readonly order: number;
}

/** Added to the order of main records, which puts broadcast records first among equal timestamps. */
const AFTER_BROADCAST = 2 ** 52;

/**
 * Delivers both inputs in timestamp order, as far as the watermark vouches for it. Event time moves
 * up to each record in turn, so that timers fire in between, however coarse the watermarks were.
 */
export function eventTimeOrderStage(
  host: OperatorHost,
  outputs: InputPair,
  settings: StageSettings,
  restored: readonly OrderState[],
): Stage {
  const queue = new TimeQueue<Queued>();
  const threshold = pauseThreshold(settings);
  let arrivals = 0;
  const hold = ({ input, value, timestamp }: HeldRecord) => {
    const order = arrivals++ + (input === MAIN ? AFTER_BROADCAST : 0);
    queue.push({ input, value, timestamp, time: timestamp!, order });
  };
  const advance = (watermark: number) => {
    if (watermark > host.watermark) for (const output of outputs) output.watermark(watermark);
  };
  const combiner = new InputCombiner(2, {
    watermark(watermark) {
      while (host.active && queue.size > 0 && queue.peek()!.time <= watermark) {
        const { input, value, time } = queue.pop()!;
        advance(time - 1);
        outputs[input].collect(value, time);
      }
      advance(watermark);
    },
    status(idle) {
      // Idleness would let event time downstream pass the records that are held here.
      for (const output of outputs) output.status(idle && queue.size === 0);
    },
  });
  const same = restored.length === host.parallelism ? restored[host.subtaskIndex] : undefined;
  if (same) combiner.state = same.time;
  (
    same?.held ??
    redistribute(
      host,
      settings,
      restored.map(({ held }) => held),
    )
  ).forEach(hold);

  const { inputs: times } = combiner.state;
  const balance = () => {
    for (const input of [MAIN, BROADCAST]) {
      const other = times[1 - input]!;
      const ahead = !other.idle && times[input]!.watermark > other.watermark;
      host.setPaused(input, ahead && queue.size >= threshold);
    }
  };
  const moveOn = (input: number, watermark: number) => {
    combiner.watermark(times[input]!, watermark);
    balance();
  };
  const receiver = (input: HeldRecord['input']): Receiver => ({
    collect(value, timestamp) {
      if (timestamp === undefined)
        throw host.fail(noTimestamp("order: 'event-time'"), { record: value });
      if (timestamp <= host.watermark) {
        countLate(host, timestamp, {
          remedy: 'Allow more disorder in WatermarkStrategy.forBoundedOutOfOrderness.',
          input: [input, input === MAIN ? 'main' : 'broadcast'],
          fate: 'delivered out of order',
        });
        return outputs[input].collect(value, timestamp);
      }
      if (queue.size >= settings.maxHeld) throw host.fail(tooManyHeld(settings, 'the watermark'));
      hold({ input, value, timestamp });
      host.awaitEventTime(waiting);
      if (queue.size >= threshold) balance();
    },
    watermark: (watermark) => moveOn(input, watermark),
    status(idle) {
      combiner.status(times[input]!, idle);
      balance();
    },
    end() {
      // The final watermark may have passed before a restore added this stage.
      if (input === MAIN || settings.broadcastHasTime) moveOn(input, Infinity);
      outputs[input].end();
    },
  });
  const waiting = () => queue.size > 0;

  return {
    inputs: [receiver(MAIN), receiver(BROADCAST)],
    start() {
      if (waiting()) host.awaitEventTime(waiting);
    },
    snapshot(): OrderState {
      const queued = queue.items().sort((a, b) => a.order - b.order);
      const held = queued.map(({ input, value, timestamp }) => ({ input, value, timestamp }));
      return { option: 'order', time: combiner.state, held };
    },
  };
}
