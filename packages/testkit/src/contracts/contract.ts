import { TidemarkError, toMillis, type Duration } from 'tidemark';
import { invalid, messageOf, requireFunction, requireInteger } from '#engine';
import { Trial } from './trial.ts';

/** The outside system of one trial, such as a directory, a server or a topic. */
export interface ContractFixture {
  /** How many connections, files or timers the connector holds now. Without it, clean-up is not checked. */
  openResources?(): number | Promise<number>;
  /** Removes the system. Called once, however the trial ends. */
  close?(): unknown;
}

/** What `checkSource` and `checkSink` have in common. */
export interface ContractOptions<T, F> {
  /** At least three. Each one adds trials, so five or so are enough. */
  readonly records: readonly T[];
  /** Makes a new outside system. Called for each trial, one after another. */
  create(records: readonly T[]): F | Promise<F>;
  /** How many subtasks a parallel connector gets. Restores also try one more. Default: 2. */
  readonly parallelism?: number;
  /** The longest wait for something that must happen. Default: `'3s'`. */
  readonly timeout?: Duration;
  /** How long to watch for something that must not happen. Default: `'20ms'`. */
  readonly quietPeriod?: Duration;
}

/** What a connector was held to. */
export interface ContractReport {
  /** The promises that were tried, and kept. */
  readonly kept: readonly string[];
  /** The promises that were not tried, each with the reason. */
  readonly skipped: Readonly<Record<string, string>>;
}

export const CONTRACT_OPTIONS = [
  'records',
  'create',
  'parallelism',
  'timeout',
  'quietPeriod',
] as const;

/** A failure that breaks one certain promise, whichever the trial is about. */
class Breach extends Error {
  promise = '';
}

/** Makes a rejection handler that lays a failure at the door of this promise. */
export const breaks =
  (promise: string) =>
  (cause: unknown): never => {
    throw Object.assign(new Breach(messageOf(cause), { cause }), { promise });
  };

/** Runs trials, each on a fixture of its own, and words their failures. */
export class Contract<T, F extends ContractFixture> {
  readonly records: readonly T[];
  readonly parallelism: number;
  readonly #options: ContractOptions<T, F>;
  readonly #kind: 'source' | 'sink';
  readonly #remedies: Readonly<Record<string, string>>;
  readonly #timing: { timeout: number; quietPeriod: number };
  readonly #kept = new Set<string>();
  readonly #skipped: Record<string, string> = {};

  constructor(
    kind: 'source' | 'sink',
    options: ContractOptions<T, F>,
    remedies: Readonly<Record<string, string>>,
  ) {
    const { records, parallelism = 2, timeout = '3s', quietPeriod = '20ms' } = options;
    if (!Array.isArray(records) || records.length < 3)
      throw invalid('records', 'an array of at least three records', records);
    // oxlint-disable-next-line typescript/unbound-method -- checked, not called
    requireFunction(options.create, 'create');
    this.records = records;
    this.parallelism = requireInteger(parallelism, 'parallelism', 1, 127);
    this.#options = options;
    this.#kind = kind;
    this.#remedies = remedies;
    this.#timing = {
      timeout: toMillis(timeout, 'timeout', 'positive'),
      quietPeriod: toMillis(quietPeriod, 'quietPeriod', 'positive'),
    };
  }

  get report(): ContractReport {
    return { kept: [...this.#kept], skipped: this.#skipped };
  }

  skip(promise: string, reason: string): void {
    this.#skipped[promise] = reason;
  }

  /** Whatever `body` throws breaks `promise`. `scenario` tells the author how to get there. */
  async try(
    promise: string,
    scenario: string,
    body: (fixture: F, trial: Trial) => Promise<void>,
  ): Promise<void> {
    const fixture = await this.#options.create(this.records);
    const trial = new Trial(this.#timing);
    try {
      if (typeof (fixture as Record<string, unknown> | undefined)?.[this.#kind] !== 'function')
        throw invalid('The result of create', `an object with a ${this.#kind}() method`, fixture);
      await this.#hold(promise, scenario, () => body(fixture, trial));
      if (!fixture.openResources) return this.skip('clean-up', 'the fixture has no openResources');
      let open = 0;
      await this.#hold('clean-up', scenario, () =>
        trial.until(
          async () => (open = await fixture.openResources!()) === 0,
          () => `The job had ended, but openResources() still gave ${open}`,
        ),
      );
    } finally {
      await trial.abandon();
      await fixture?.close?.();
    }
  }

  async #hold(promise: string, scenario: string, check: () => Promise<void>): Promise<void> {
    try {
      await check();
      this.#kept.add(promise);
    } catch (cause) {
      const broken = cause instanceof Breach ? cause.promise : promise;
      const message = [
        `The ${this.#kind} broke its promise of ${broken}.`,
        `Trial: ${scenario}.`,
        `Found: ${messageOf(cause)}`,
        `Remedy: ${this.#remedies[broken]}`,
      ].join('\n');
      throw new TidemarkError('CONTRACT_BROKEN', message, { cause, retryable: false });
    }
  }
}
