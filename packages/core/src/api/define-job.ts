import { invalid, requireFunction } from '../errors/checks.ts';
import { StreamEnvironment } from './environment.ts';
import type { EnvironmentOptions } from './options.ts';

/** A job's own arguments by name: `-- --input a.csv` on the command line gives `{ input: 'a.csv' }`. */
export type JobParams = Readonly<Record<string, string | undefined>>;

/** What `defineJob` returns, and `tidemark run` looks for in a module's default export. */
export interface JobDefinition {
  /** Describes the job on `env`, without starting it. A test can call it with a `TestEnvironment`. */
  readonly build: (env: StreamEnvironment, params?: JobParams) => Promise<void>;
  /** The job's own options for its environment. */
  readonly options: EnvironmentOptions;
}

// The command and the job may each have a copy of this module. So a definition is known by a brand,
// and the brand's value makes an environment from the copy that the job's other imports belong to.
const BRAND = Symbol.for('tidemark.job');

interface Branded extends JobDefinition {
  readonly [BRAND]: (options: EnvironmentOptions) => StreamEnvironment;
}

/**
 * A job for the `tidemark` command. `build` may be async, and must describe the same graph whenever
 * it is given the same `params`. The command's flags override `options`.
 */
export function defineJob(
  build: (env: StreamEnvironment, params: JobParams) => unknown,
  options: EnvironmentOptions = {},
): JobDefinition {
  requireFunction(build, 'The first argument of defineJob');
  if (typeof options !== 'object' || options === null)
    throw invalid('The options of defineJob', 'an object', options);
  const definition: Branded = {
    async build(env, params = {}) {
      await build(env, params);
    },
    options,
    [BRAND]: (merged) => new StreamEnvironment(merged),
  };
  return definition;
}

/** The job in a module's default export. One that was compiled to CommonJS has it a level down. */
export function jobIn(exported: unknown): JobDefinition | undefined {
  return [exported, (exported as { default?: unknown } | undefined)?.default].find(isJobDefinition);
}

function isJobDefinition(value: unknown): value is JobDefinition {
  return typeof value === 'object' && value !== null && BRAND in value;
}

/** An empty environment for a definition to build on. `options` take the place of its own. */
export function environmentFor(job: JobDefinition, options: EnvironmentOptions): StreamEnvironment {
  return (job as Branded)[BRAND](options);
}
