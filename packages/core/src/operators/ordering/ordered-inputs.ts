import { encode, explainUnencodable } from '../../codec/codec.ts';
import { mistake } from '../../errors/error.ts';
import type { Operator, OperatorHost } from '../operator.ts';
import type { BroadcastReader } from '../process/contexts.ts';
import type { ProcessOperator } from '../process/process-operator.ts';
import { eventTimeOrderStage, type OrderState } from './event-time-order.ts';
import type { InputPair, Stage, StageSettings, StageState } from './stage.ts';
import { waitForStage, type WaitState } from './wait-for.ts';

/** How the records of a stream and a broadcast stream meet. By default, in order of arrival. */
export interface ConnectOptions {
  /**
   * Holds the main input until the broadcast input has ended, or until a function of the broadcast
   * state first returns true. It is asked at the start and after each broadcast record.
   */
  readonly waitFor?: 'end' | ((ctx: BroadcastReader) => boolean);
  /** Delivers both inputs in timestamp order, broadcast first on ties. */
  readonly order?: 'event-time';
  /** Takes event time from the main input alone, so that the broadcast input needs no watermarks. */
  readonly watermarks?: 'main';
  /** How many records one subtask may hold back before the job fails. Default: 1,000,000. */
  readonly maxHeld?: number;
}

/** Puts the stages that the options call for in front of a broadcast process operator. */
export function withOrderedInputs(
  host: OperatorHost,
  operator: ProcessOperator,
  { waitFor, order, watermarks, maxHeld = 1_000_000 }: ConnectOptions,
  keyOf: StageSettings['keyOf'],
): Operator {
  const restored = restoredStates(host, waitFor ? 'waitFor' : order && 'order');
  const settings = { keyOf, maxHeld, broadcastHasTime: !watermarks };
  const ctx = operator.context as BroadcastReader;
  const isReady = typeof waitFor === 'function' ? () => waitFor(ctx) : undefined;
  let stage: Stage | undefined;
  let staged: InputPair;
  return {
    ...operator,
    interpose(receivers) {
      const inputs = receivers as InputPair;
      if (waitFor) stage = waitForStage(host, inputs, settings, restored as WaitState[], isReady);
      else if (order) stage = eventTimeOrderStage(host, inputs, settings, restored as OrderState[]);
      staged = stage?.inputs ?? inputs;
      return watermarks ? [staged[0], { ...staged[1], watermark() {}, status() {} }] : staged;
    },
    start() {
      // An input that is idle for good never holds back event time.
      if (watermarks) staged[1].status(true);
      stage?.start?.();
    },
    snapshot({ capture }) {
      try {
        return capture && stage ? encode(stage.snapshot()) : undefined;
      } catch (error) {
        throw explainUnencodable(
          error,
          'The input that connect holds back',
          'Map the records to plain data first.',
        );
      }
    },
  };
}

/** What the stage of this option stored. Refuses to lose the records that another stage held. */
function restoredStates(host: OperatorHost, option: string | undefined): readonly StageState[] {
  const states = (host.restored as (StageState | undefined)[]).filter(
    (state) => state !== undefined,
  );
  if (states.every((state) => state.option === option)) return states;
  if (states.every(({ held }) => held.length === 0)) return [];
  throw mistake(
    'STATE_UNCLAIMED',
    `The checkpoint holds records that the ${states[0]!.option} option of connect held back, and the option is gone. Put it back until they have been delivered.`,
  );
}
