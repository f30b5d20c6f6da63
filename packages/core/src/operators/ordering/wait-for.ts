import { requireSynchronous } from '../../errors/async-callback.ts';
import { mistake } from '../../errors/error.ts';
import { STALL_TIMEOUT, type OperatorHost } from '../operator.ts';
import {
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

/** Watermarks and idleness wait their turn among the records, so that neither overtakes one. */
type Held = HeldRecord | { watermark: number } | { readonly idle: boolean };

export interface WaitState extends StageState<Held> {
  readonly ready: boolean;
}

const isRecord = (held: Held): held is HeldRecord => 'value' in held;

/** Holds the main input until `isReady` says so or, without one, until the broadcast input has ended. */
export function waitForStage(
  host: OperatorHost,
  [main, broadcast]: InputPair,
  settings: StageSettings,
  restored: readonly WaitState[],
  isReady: (() => unknown) | undefined,
): Stage {
  let ready = restored.length > 0 && restored[host.subtaskIndex % restored.length]!.ready;
  let held: Held[] =
    restored.length === host.parallelism
      ? [...restored[host.subtaskIndex]!.held]
      : redistribute(
          host,
          settings,
          restored.map((state) => state.held.filter(isRecord)),
        );
  let records = held.filter(isRecord).length;
  let mainEnded = false;
  const threshold = pauseThreshold(settings);

  const deliver = (item: Held) => {
    if (isRecord(item)) main.collect(item.value, item.timestamp);
    else if ('idle' in item) main.status(item.idle);
    else main.watermark(item.watermark);
  };
  const release = () => {
    const items = held;
    [ready, held, records] = [true, [], 0];
    host.setPaused(MAIN, false);
    for (const item of items) if (host.active) deliver(item);
    if (mainEnded) main.end();
    mainEnded = false;
  };
  const check = () => {
    if (ready || !isReady) return;
    const answer = isReady();
    requireSynchronous(answer);
    if (answer) release();
  };
  const warnLater = () =>
    host.setTimer(host.now() + STALL_TIMEOUT, () => {
      if (ready) return;
      const awaited = isReady
        ? 'the waitFor function to return true'
        : 'the broadcast input to end';
      host.warn(
        'WAITING_FOR_BROADCAST',
        `The main input has waited ${STALL_TIMEOUT / 1000} s for ${awaited}.`,
      );
    });

  return {
    inputs: [
      {
        collect(value, timestamp) {
          if (ready) return main.collect(value, timestamp);
          if (records >= settings.maxHeld)
            throw host.fail(tooManyHeld(settings, 'the broadcast input'));
          held.push({ input: MAIN, value, timestamp });
          if (++records === 1) warnLater();
          if (records >= threshold) host.setPaused(MAIN, true);
        },
        watermark(watermark) {
          const last = held.at(-1);
          if (last === undefined) main.watermark(watermark);
          else if ('watermark' in last) last.watermark = Math.max(last.watermark, watermark);
          else held.push({ watermark });
        },
        status(idle) {
          const last = held.at(-1);
          if (last === undefined) main.status(idle);
          else if ('idle' in last) held[held.length - 1] = { idle };
          else held.push({ idle });
        },
        end() {
          if (ready) main.end();
          else mainEnded = true;
        },
      },
      {
        ...broadcast,
        collect(value, timestamp) {
          broadcast.collect(value, timestamp);
          host.enter(check);
        },
        end() {
          if (!ready && isReady && host.active) {
            const message = `The broadcast input has ended, and its state never became ready: waitFor still returns false, with ${records} records waiting. Check the broadcast source and the condition.`;
            throw host.fail(mistake('BROADCAST_NEVER_READY', message));
          }
          if (!ready) release();
          broadcast.end();
        },
      },
    ],
    start() {
      if (ready) release();
      else if (records > 0) warnLater();
      check();
    },
    snapshot: (): WaitState => ({ option: 'waitFor', ready, held }),
  };
}
