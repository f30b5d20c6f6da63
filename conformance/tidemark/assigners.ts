/** The window assigners, triggers and evictors of the scenarios. */
import {
  continuousEventTimeTrigger,
  continuousProcessingTimeTrigger,
  countEvictor,
  countTrigger,
  deltaEvictor,
  deltaTrigger,
  eventTimeTrigger,
  globalWindows,
  purgingTrigger,
  sessionWindows,
  slidingWindows,
  timeEvictor,
  tumblingWindows,
  type Evictor,
  type Trigger,
  type WindowAssigner,
} from 'tidemark';
import { dynamicGap, type AssignerSpec, type Event, type WindowSpec } from '../scenario/model.ts';

/** Any assigner that needs no look at the record. */
export function assigner({
  kind,
  time,
  size,
  slide = size,
  offset = 0,
}: AssignerSpec): WindowAssigner {
  if (kind === 'tumbling') return tumblingWindows(size, { time, offset });
  if (kind === 'sliding') return slidingWindows(size, slide, { time, offset });
  return kind === 'session' ? sessionWindows(size, { time }) : globalWindows();
}

export function eventAssigner(spec: AssignerSpec): WindowAssigner<Event> {
  if (spec.kind !== 'dynamicSession') return assigner(spec);
  return sessionWindows(dynamicGap, { time: spec.time });
}

const distance = (a: Event, b: Event) => Math.abs(a.value - b.value);

/** Does what each record's value says, and fires on the timers that those set. */
const byValue: Trigger<Event> = {
  onElement({ value }, timestamp, window, ctx) {
    if (value <= 2) return (['fire', 'purge', 'fire-and-purge'] as const)[value]!;
    ctx.registerEventTimeTimer(Math.min(timestamp! + 2, window.maxTimestamp));
    return 'continue';
  },
  onEventTime: () => 'fire',
};

export function trigger({ kind, n, purging }: NonNullable<WindowSpec['trigger']>): Trigger<Event> {
  const plain: Trigger<Event> = {
    eventTime: () => eventTimeTrigger(),
    count: () => countTrigger(n),
    continuous: () => continuousEventTimeTrigger(n),
    continuousProcessing: () => continuousProcessingTimeTrigger(n),
    delta: () => deltaTrigger(n, distance),
    custom: () => byValue,
  }[kind]();
  return purging ? purgingTrigger(plain) : plain;
}

export function evictor({ kind, n, after }: NonNullable<WindowSpec['evictor']>): Evictor<Event> {
  if (kind === 'delta') return deltaEvictor(n, distance, { after });
  return kind === 'count' ? countEvictor(n, { after }) : timeEvictor(n, { after });
}
