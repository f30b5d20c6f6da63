import type {
  AssignerSpec,
  InputSpec,
  OperatorSpec,
  Scenario,
  Step,
  StrategySpec,
} from './model.ts';
import { Random } from './random.ts';
import { asyncScript, ROUND, script, type Mix } from './script.ts';
import {
  assigner,
  processingTimeWindow,
  REDUCERS,
  triggeredWindow,
  window,
  withoutRepeatedSessions,
} from './window-specs.ts';

interface Draft {
  readonly operator: OperatorSpec;
  readonly inputs: readonly InputSpec[];
  readonly mix: Mix | Step[];
}

const FIRST: InputSpec = { side: 'first' };
const SECOND: InputSpec = { side: 'second' };

const STATE_COMMANDS = {
  value: ['get', 'get', 'get', 'set', 'set', 'set', 'unset', 'clear'],
  list: ['get', 'get', 'get', 'add', 'add', 'addAll', 'update', 'clear'],
  map: ['get', 'get', 'has', 'values', 'set', 'set', 'set', 'set', 'delete', 'clear'],
  reducing: ['get', 'get', 'get', 'add', 'add', 'add', 'clear'],
  aggregating: ['get', 'get', 'get', 'add', 'add', 'add', 'clear'],
};

/** Each family's share of a set, and how one of its scenarios is made. */
const FAMILIES: Record<string, [count: number, draft: (random: Random) => Draft]> = {
  stateless: [
    40,
    (random) => ({
      operator: { kind: 'stateless' },
      inputs: random.pick([[FIRST], [FIRST, SECOND]]),
      mix: { bare: 20, idle: 1 },
    }),
  ],
  rolling: [
    80,
    (random) => ({
      operator: { kind: 'rolling', fn: random.pick(REDUCERS) },
      inputs: [FIRST],
      mix: { bare: 20, watermark: 1 },
    }),
  ],
  idleness: [
    280,
    (random) => ({
      operator: { kind: 'process', keyed: false },
      inputs: [
        ...random.times(1, 3, () => FIRST),
        ...random.times(0, 2, () => SECOND),
        ...random.times(0, 1, () => ({ side: 'after' }) as const),
      ],
      mix: { watermark: 25, idle: 18, does: () => (random.chance(20) ? 'side:1' : '') },
    }),
  ],
  strategies: [
    160,
    (random) => ({
      operator: { kind: 'process', keyed: false },
      // Two inputs that tick at one instant would race, so only the first has ticks.
      inputs: [true, ...random.times(0, 2, () => false)].map((ticks) => ({
        side: 'first',
        watermarks: strategy(random, ticks),
      })),
      mix: { watermark: 1, idle: 1, clock: 9, bare: 50 },
    }),
  ],
  timers: [
    240,
    (random) => timers(random, 'process', random.pick([[FIRST], [FIRST], [FIRST, SECOND]])),
  ],
  state: [80, (random) => state(random, false)],
  ttl: [160, (random) => state(random, true)],
  broadcast: [100, broadcast],
  tumbling: [160, (random) => eventTimeWindow(random, 'tumbling')],
  sliding: [220, (random) => eventTimeWindow(random, 'sliding')],
  session: [
    220,
    (random) => eventTimeWindow(random, random.pick(['session', 'session', 'dynamicSession'])),
  ],
  count: [
    60,
    (random) => ({
      operator: window(random, assigner(random, 'count')),
      inputs: [FIRST],
      mix: { watermark: 1 },
    }),
  ],
  processingTime: [
    140,
    (random) => ({
      operator: processingTimeWindow(random),
      inputs: [FIRST],
      mix: { watermark: 1, clock: 7, bare: 50 },
    }),
  ],
  triggers: [220, (random) => ({ operator: triggeredWindow(random), inputs: [FIRST], mix: {} })],
  windowJoin: [
    100,
    (random) => {
      const kind = random.pick(['join', 'coGroup']);
      const windows = random.pick(
        kind === 'join' ? ['tumbling', 'sliding'] : ['tumbling', 'sliding', 'session'],
      );
      const operator = {
        kind,
        assigner: assigner(random, windows),
        lateness: random.pick([0, 0, 3]),
      };
      return { operator, inputs: [FIRST, SECOND], mix: { watermark: 5, idle: 1 } };
    },
  ],
  intervalJoin: [120, intervalJoin],
  async: [100, asyncCalls],
};

/** The scenarios of a seed. */
export function generate(seed: number): Scenario[] {
  return Object.entries(FAMILIES).flatMap(([family, [count, draft]]) =>
    Array.from({ length: count }, (_, index) => {
      const name = `${family}/${seed}/${index}`;
      const random = new Random(name);
      const { operator, inputs, mix } = draft(random);
      const job = { inputs, operator, watermarkInterval: random.int(1, 3) };
      const steps = Array.isArray(mix) ? mix : script(random, inputs, mix);
      return { name, job, script: withoutRepeatedSessions(operator, steps) };
    }),
  );
}

export function familyOf({ name }: Scenario): string {
  return name.split('/')[0]!;
}

function strategy(random: Random, ticks: boolean): StrategySpec {
  return {
    kind: random.pick([
      'bounded',
      'bounded',
      'monotonous',
      ticks ? 'periodic' : 'bounded',
      'punctuated',
    ]),
    bound: random.int(0, 4),
    ...(ticks && random.chance(65) && { idleness: random.int(1, 5) }),
  };
}

function timers(
  random: Random,
  kind: 'process' | 'broadcast',
  inputs: readonly InputSpec[],
  extra = '',
): Draft {
  const verbs = random.pick<string[]>([
    ['timer', 'timer', 'timer', 'untimer', 'side'],
    ['alarm', 'alarm', 'alarm', 'unalarm', 'side'],
    ['timer', 'timer', 'untimer', 'alarm', 'alarm', 'unalarm'],
  ]);
  const commands = (time: number, now: number) =>
    random
      .times(0, 3, () => {
        const verb = random.pick(verbs);
        return `${verb}:${(verb.endsWith('alarm') ? now : time) + random.int(-2, 5)}`;
      })
      .join(' ') + extra;
  return {
    operator: { kind, keyed: true, onTimer: commands(0, 0) },
    inputs,
    mix: {
      clock: verbs.includes('alarm') ? 5 : 0,
      idle: inputs.length - 1,
      bare: 10,
      does: commands,
    },
  };
}

function state(random: Random, expires: boolean): Draft {
  const [kind, verbs] = random.pick(Object.entries(STATE_COMMANDS));
  const does = () =>
    random.times(1, 3, () => `${kind}.${random.pick(verbs)}:${random.int(0, 8)}`).join(' ');
  const ttl = {
    after: random.int(1, 7),
    refreshOn: random.pick(['write', 'read-and-write']),
    returnExpired: random.chance(25),
  };
  return {
    operator: { kind: 'process', keyed: true, ...(expires && { ttl }) },
    inputs: [FIRST],
    mix: { watermark: 0, clock: expires ? 6 : 0, does },
  };
}

function broadcast(random: Random): Draft {
  const reads = ` rules.get:${random.int(0, 2)}`;
  const inputs = [FIRST, SECOND];
  if (random.chance(30))
    return {
      operator: { kind: 'broadcast', keyed: false },
      inputs,
      mix: { idle: 2, does: () => reads },
    };
  return timers(random, 'broadcast', inputs, `${reads} value.get:0 value.set:1`);
}

function eventTimeWindow(random: Random, kind: AssignerSpec['kind']): Draft {
  const generated: InputSpec = {
    side: 'first',
    watermarks: { kind: 'bounded', bound: random.int(0, 3) },
  };
  const inputs = random.pick([[FIRST], [FIRST], [generated], [FIRST, FIRST]]);
  return {
    operator: window(random, assigner(random, kind)),
    inputs,
    mix: { idle: inputs.length - 1 },
  };
}

function intervalJoin(random: Random): Draft {
  const lower = random.int(-5, 3);
  const [lowerExclusive, upperExclusive] = [random.chance(25), random.chance(25)];
  const upper = lower + Number(lowerExclusive) + Number(upperExclusive) + random.int(0, 6);
  return {
    operator: { kind: 'intervalJoin', lower, upper, lowerExclusive, upperExclusive },
    inputs: [FIRST, SECOND],
    mix: { idle: 1 },
  };
}

function asyncCalls(random: Random): Draft {
  const timeout = { timeout: random.int(0, 4) * ROUND + 20 };
  const retry = { ...timeout, retries: random.int(1, 2), retryDelay: ROUND };
  return {
    operator: { kind: 'async', ordered: random.chance(50), ...random.pick([{}, timeout, retry]) },
    inputs: [FIRST],
    mix: asyncScript(random),
  };
}
