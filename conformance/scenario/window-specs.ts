import {
  dynamicGap,
  isSession,
  type AssignerSpec,
  type OperatorSpec,
  type Step,
  type WindowSpec,
} from './model.ts';
import type { Random } from './random.ts';

export const REDUCERS = ['sum', 'min', 'max', 'minBy', 'maxBy', 'reduce'] as const;

export function assigner(
  random: Random,
  kind: AssignerSpec['kind'],
  time: AssignerSpec['time'] = 'event',
): AssignerSpec {
  // Flink refuses a processing-time session of 1 ms, which is over as soon as it opens.
  const size = random.int(time === 'processing' ? 2 : 1, kind === 'count' ? 4 : 7);
  const offset = (period: number) => (random.chance(50) ? 0 : random.int(1 - period, period - 1));
  const slide = random.int(1, size + 1);
  if (kind === 'tumbling') return { kind, time, size, offset: offset(size) };
  if (kind === 'sliding') return { kind, time, size, slide, offset: offset(slide) };
  return { kind, time, size, ...(kind === 'count' && random.chance(50) && { slide }) };
}

/** A window with its default trigger. */
export function window(random: Random, windows: AssignerSpec): WindowSpec {
  const keyed = windows.kind === 'count' || random.chance(85);
  const folds = isSession(windows) ? [] : (['fold'] as const);
  const fn = keyed
    ? random.pick([
        ...REDUCERS,
        ...folds,
        'aggregate',
        'aggregateThenProcess',
        'process',
        'process',
      ])
    : random.pick(['sum', 'maxBy', 'reduce', 'aggregate']);
  const timed = windows.time === 'event' && windows.kind !== 'count' && windows.kind !== 'global';
  return {
    kind: 'window',
    keyed,
    assigner: windows,
    fn,
    ...(timed && random.chance(50) && { lateness: random.int(1, 6) }),
    ...(timed && { late: random.chance(75) }),
  };
}

/** A window with a trigger of its own, an evictor or both. */
export function triggeredWindow(random: Random): WindowSpec {
  const spec = window(
    random,
    assigner(random, random.pick(['tumbling', 'sliding', 'session', 'global'])),
  );
  const merging = isSession(spec.assigner);
  const global = spec.assigner.kind === 'global';
  const kind = global
    ? random.pick(['count', 'delta', 'custom'])
    : random.pick([
        'eventTime',
        'count',
        'continuous',
        ...(merging ? [] : (['delta', 'custom'] as const)),
      ]);
  const trigger = { kind, n: random.int(1, 3), purging: random.chance(35) };
  const evictor = {
    // Which records come first in a merged session is not promised.
    kind: merging ? 'time' : random.pick(['count', 'time', 'delta']),
    n: random.int(1, 3),
    after: random.chance(30),
  } as const;
  return { ...spec, trigger, ...(random.chance(40) && { evictor }) };
}

/** A processing-time window, which may also fire early. */
export function processingTimeWindow(random: Random): WindowSpec {
  if (random.chance(80)) {
    const kind = random.pick(['tumbling', 'sliding', 'session', 'dynamicSession']);
    return window(random, assigner(random, kind, 'processing'));
  }
  // Even sizes and intervals let the Java side tell an early firing from a window's end.
  const size = 2 * random.int(1, 5);
  const trigger = {
    kind: 'continuousProcessing',
    n: 2 * random.int(1, 2),
    purging: random.chance(35),
  } as const;
  return { ...window(random, { kind: 'tumbling', time: 'processing', size }), trigger };
}

/**
 * Flink loses a merged session's records when a new record's window equals that session, which takes
 * a dynamic gap (see departures.ts). This leaves out each record whose window has both a start and
 * an end that its key has had before.
 */
export function withoutRepeatedSessions(operator: OperatorSpec, steps: Step[]): Step[] {
  if (operator.kind !== 'window' || operator.assigner.kind !== 'dynamicSession') return steps;
  const seen = new Set<string>();
  let now = 0;
  return steps.filter((step) => {
    if (step.do === 'clock') now += step.by;
    if (step.do !== 'record') return true;
    const key = operator.keyed ? step.key : '';
    const start = operator.assigner.time === 'event' ? step.time : now;
    const bounds = [`${key} from ${start}`, `${key} to ${start + dynamicGap(step)}`];
    if (bounds.every((bound) => seen.has(bound))) return false;
    for (const bound of bounds) seen.add(bound);
    return true;
  });
}
