import type { Arbitrary, AsyncCommand } from 'fast-check';
import { TidemarkError } from 'tidemark';
import {
  invalid,
  messageOf,
  mistake,
  preview,
  requireFunction,
  requireInteger,
  requireOptions,
} from '#engine';
import { keep } from '../collect-sink.ts';
import type { Harness } from '../harness/types.ts';

/** One kind of thing that can happen to the function: a record, a watermark, time passing. */
export interface ModelCommand<M, H, A> {
  /** Generates the command's argument, which shrinks with the sequence. Use `fc.record` for several. */
  readonly argument?: Arbitrary<A>;
  /** Whether the command makes sense now. If not, it is left out. */
  when?(model: Readonly<M>, argument: A): boolean;
  /** Does the same to the model and to the harness, and throws if they disagree. */
  run(model: M, harness: H, argument: A): void | Promise<void>;
}

/** Options of `checkModel`. `A` maps each command's name to the type of its argument. */
export interface CheckModelOptions<M, H, A> {
  /** Makes the harness of one run. */
  readonly harness: () => H;
  /** Makes the model of one run: the plainest object that can say what the function should do. */
  readonly model: () => M;
  readonly commands: { readonly [N in keyof A]: ModelCommand<NoInfer<M>, NoInfer<H>, A[N]> };
  /** Runs after every command, and throws if the model and the harness disagree. */
  check?(this: void, model: NoInfer<M>, harness: NoInfer<H>): void | Promise<void>;
  /** Whether a snapshot and restore is put between commands now and then. Default: true. */
  readonly restores?: boolean;
  /** How many sequences to try. Default: 200. */
  readonly runs?: number;
  /** The most commands in a sequence. Default: 30. */
  readonly maxCommands?: number;
  /** Replays an earlier check. Default: a new seed, which a failure prints. */
  readonly seed?: number;
}

/** A command as it was run. A snapshot and restore has the name `'(restore)'`. */
export interface ModelStep {
  readonly command: string;
  readonly argument: unknown;
}

/** What `checkModel` rejects with when it finds a difference. Its code is `MODEL_MISMATCH`. */
export interface ModelFailure extends TidemarkError {
  /** The shrunk sequence. Its last step is the one that failed. */
  readonly steps: readonly ModelStep[];
  readonly seed: number;
}

const RESTORE = '(restore)';

const restore: ModelCommand<unknown, Harness<unknown>, unknown> = {
  run(_, harness) {
    harness.restore(harness.snapshot());
    return harness.open();
  },
};

/**
 * Runs random sequences of commands against a function and a simple model of it. A failure shrinks
 * both the sequence and each argument, and rejects with a `ModelFailure` that lists what is left.
 *
 * ```ts
 * await checkModel({
 *   harness: () => keyedProcessHarness(counter, { keyBy: () => 'a' }),
 *   model: () => ({ count: 1 }),
 *   commands: {
 *     increment: {
 *       argument: fc.integer({ min: 1, max: 10 }),
 *       run(model, harness, by) {
 *         harness.processElement(by);
 *         expect(harness.takeValues()).toEqual([(model.count += by)]);
 *       },
 *     },
 *   },
 * });
 * ```
 */
export async function checkModel<M extends object, H extends Harness<unknown>, A>(
  options: CheckModelOptions<M, H, A>,
): Promise<void> {
  const { runs = 200, maxCommands = 30, seed, check } = checked(options);
  const fc = await import('fast-check');
  const commands: [string, ModelCommand<M, H, unknown>][] = Object.entries(options.commands);
  if (options.restores !== false) commands.push([RESTORE, restore]);

  let steps: ModelStep[] = [];
  let failing: ModelStep[] = [];
  let exercised = false;
  const arbitraries = commands.map(([name, command]) =>
    (command.argument ?? fc.constant(undefined)).map((argument): AsyncCommand<M, H> => ({
      check: (model) => command.when?.(model, argument) ?? true,
      async run(model, harness) {
        // Shrinking runs an argument many times, so a function that changes it gets a copy.
        const own = keep(argument, undefined).value;
        steps.push({ command: name, argument });
        exercised ||= name !== RESTORE;
        await command.run(model, harness, own);
        await check?.(model, harness);
      },
    })),
  );
  const sequences = fc.commands(arbitraries, { maxCommands, size: 'max' });
  const property = fc.asyncProperty(sequences, async (sequence) => {
    steps = [];
    const real = options.harness();
    try {
      await real.open();
      await fc.asyncModelRun(() => ({ model: options.model(), real }), sequence);
    } catch (thrown) {
      failing = steps;
      throw thrown;
    } finally {
      await real.close();
    }
  });

  const result = await fc.check(property, { numRuns: runs, ...(seed !== undefined && { seed }) });
  if (result.failed) throw failure(failing, result.seed, result.errorInstance);
  if (!exercised)
    throw mistake('INVALID_OPTION', 'checkModel ran no command, since no `when` ever held.');
}

function failure(steps: ModelStep[], seed: number, cause: unknown): unknown {
  // Nothing was compared if the set-up itself failed.
  if (steps.length === 0) return cause;
  const lines = steps.map(
    ({ command, argument }, index) =>
      `  ${index + 1}. ${command}${argument === undefined ? '' : ` ${preview(argument)}`}`,
  );
  const message = [
    'The function and its model disagree after these commands:',
    ...lines,
    messageOf(cause),
    `Replay it with { seed: ${seed} }.`,
  ].join('\n');
  const error = new TidemarkError('MODEL_MISMATCH', message, { cause, retryable: false });
  return Object.assign(error, { steps, seed }) satisfies ModelFailure;
}

function checked<M, H, A>(options: CheckModelOptions<M, H, A>): CheckModelOptions<M, H, A> {
  const { harness, model, commands, runs, maxCommands } = requireOptions(options, 'checkModel', [
    'harness',
    'model',
    'commands',
    'check',
    'restores',
    'runs',
    'maxCommands',
    'seed',
  ]);
  requireFunction(harness, "checkModel's harness");
  requireFunction(model, "checkModel's model");
  if (runs !== undefined) requireInteger(runs, 'runs', 1);
  if (maxCommands !== undefined) requireInteger(maxCommands, 'maxCommands', 1);
  const named: [string, Partial<ModelCommand<M, H, unknown>> | undefined][] = Object.entries(
    commands ?? {},
  );
  if (named.length === 0) throw invalid('commands', 'an object with at least one', commands);
  for (const [name, command] of named) {
    const { argument, run } = requireOptions(command!, `Command "${name}"`, [
      'argument',
      'when',
      'run',
    ]);
    requireFunction(run!, `run of command "${name}"`);
    if (argument !== undefined && typeof argument?.generate !== 'function')
      throw invalid(`The argument of command "${name}"`, 'a fast-check arbitrary', argument);
  }
  return options;
}
