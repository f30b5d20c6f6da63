import type { InputSpec, Step } from './model.ts';
import type { Random } from './random.ts';

/** How often each kind of step comes, against 10 for a record. */
export interface Mix {
  readonly watermark?: number;
  readonly idle?: number;
  readonly clock?: number;
  /** The percentage of records without a timestamp. */
  readonly bare?: number;
  /** Makes a record's commands from its event time and the clock. */
  readonly does?: (time: number, now: number) => string;
}

const IDS = 'abcdefghijklmnopqrstuvwxyz';

/**
 * Times stay within a few milliseconds of a slowly rising front, which mostly starts below zero.
 * Sizes and gaps are as small, so that boundaries are hit all the time.
 */
export function script(random: Random, inputs: readonly InputSpec[], mix: Mix): Step[] {
  const { watermark = 4, idle = 0, clock = 0, bare = 0, does } = mix;
  const kinds = Object.entries({ record: 10, watermark, idle, clock }).flatMap(([kind, weight]) =>
    Array<string>(weight).fill(kind),
  );
  const keys = random.pick(['A', 'AB', 'AB', 'ABC']).split('');
  const open = inputs.map((_, index) => index);
  const steps: Step[] = [];
  const end = () =>
    steps.push({ do: 'end', input: open.splice(random.int(0, open.length - 1), 1)[0]! });
  let front = random.pick([-14, -9, -5, -2, 0, 1_700_000_000_000]);
  let now = 0;

  for (const id of IDS.slice(0, random.int(8, 16) + 2 * inputs.length)) {
    const input = random.pick(open);
    const kind = random.pick(kinds);
    front += random.int(0, 2);
    if (open.length > 1 && random.chance(4)) end();
    else if (kind === 'idle') steps.push({ do: 'idle', input });
    else if (kind === 'clock') {
      const by = random.int(1, 5);
      now += by;
      steps.push({ do: 'clock', by });
    } else if (kind === 'watermark' || inputs[input]!.side === 'after') {
      steps.push({ do: 'watermark', input, time: front + random.int(-3, 1) });
    } else {
      const time = front + random.int(-7, 3);
      const event = { id, key: random.pick(keys), value: random.int(0, 4), time };
      steps.push({
        do: 'record',
        input,
        ...event,
        ...(does && { does: does(time, now) }),
        ...(random.chance(bare) && { bare: true }),
      });
    }
  }
  while (open.length > 0) end();
  return steps;
}

/** The unit of time in the scripts of `asyncScript`. */
export const ROUND = 40;

/**
 * A script for asynchronous calls. Record n starts at n, is answered at 10 + n and times out at
 * 20 + n past a multiple of `ROUND`, so that no two things happen at one instant.
 */
export function asyncScript(random: Random): Step[] {
  const steps: Step[] = [];
  const count = random.int(3, 8);
  let round = 0;
  let front = -5;
  for (let n = 0; n < count; n++) {
    front += random.int(0, 3);
    const due = (round + random.int(-1, 3)) * ROUND + 10 + n;
    const event = {
      id: IDS[n]!,
      key: 'A',
      value: random.int(0, 3),
      time: front + random.int(-3, 3),
    };
    steps.push({ do: 'record', input: 0, ...event, does: String(due) });
    if (random.chance(35)) steps.push({ do: 'watermark', input: 0, time: front });
    const wait = random.pick([0, 0, 1]);
    round += wait;
    steps.push({ do: 'clock', by: wait * ROUND + 1 });
  }
  for (const rounds of [1, 1, 1, 1, 8]) steps.push({ do: 'clock', by: rounds * ROUND });
  return [...steps, { do: 'end', input: 0 }];
}
