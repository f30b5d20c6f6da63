import { asyncScheduler } from 'rxjs';
import {
  invalid,
  requireFunction,
  requireInteger,
  requireName,
  requireOptions,
} from '../errors/checks.ts';
import { DEFAULT_KEY_GROUPS, MOST_KEY_GROUPS } from '../keys/key-groups.ts';
import { copyKernels } from '../operators/specialize.ts';
import { directoryStorage } from '../runtime/checkpoint/directory-storage.ts';
import type { CheckpointStorage } from '../runtime/checkpoint/storage.ts';
import { EventLoopExecutor } from '../runtime/executor.ts';
import type { JobSettings } from '../runtime/job/job-runner.ts';
import type { Logger } from '../runtime/job/job.ts';
import { resolveRestart, type RestartStrategy } from '../runtime/job/restart.ts';
import { LocalDeployment } from '../runtime/local-deployment.ts';
import { LocalNetwork } from '../runtime/network.ts';
import { MOST_KEYS } from '../state/keyed-store.ts';
import type { Clock } from '../time/clock.ts';
import { toMillis, type Duration } from '../time/duration.ts';

/** Where and how often to take checkpoints. */
export interface CheckpointOptions {
  /** A directory for this job alone, made if need be. */
  readonly dir?: string;
  /** In place of `dir`, somewhere else to keep them. */
  readonly storage?: CheckpointStorage;
  /** From the end of one checkpoint to the start of the next. Default: 10 s. */
  readonly interval?: Duration;
  /** How long a barrier may take to pass the job before that counts as a failure. Default: 10 min. */
  readonly timeout?: Duration;
  /** How many checkpoints to keep. Default: 3. */
  readonly retain?: number;
}

/** How the jobs of an environment run. */
export interface EnvironmentOptions {
  /** How many subtasks an operator has after `keyBy` or `rebalance`. Default: 1. */
  readonly parallelism?: number;
  /** The number of key groups, which bounds `parallelism`. A restore cannot change it. Default: 128. */
  readonly maxParallelism?: number;
  /** With these, the job resumes from its last checkpoint whenever it starts. */
  readonly checkpoints?: CheckpointOptions;
  /** The path of a savepoint to start from, unless the last checkpoint descends from it. */
  readonly fromSavepoint?: string;
  /**
   * Restored state to discard: an operator's uid, a state's name, or `uid/name`. What the job stores
   * under such a name from then on is kept, so the option can stay in place.
   */
  readonly dropState?: readonly string[];
  /** Default: exponential with checkpoints, and none without. */
  readonly restart?: RestartStrategy;
  /** The tick for periodic generators, idleness and ingestion time; 0 for none. Default: 200 ms. */
  readonly watermarkInterval?: Duration;
  /** How many keys one subtask of an operator may hold state for. Default and most: 16 million. */
  readonly maxKeys?: number;
  /** Default: the system clock. */
  readonly clock?: Clock;
  /** Default: standard error. `false` is silence; warnings are still among the job's events. */
  readonly logger?: Logger | false;
}

const toStandardError = (message: string) => void process.stderr.write(`tidemark: ${message}\n`);
const STANDARD_ERROR: Logger = {
  info: toStandardError,
  warn: toStandardError,
  error: toStandardError,
};
const SILENCE: Logger = { info() {}, warn() {}, error() {} };

/** Checks the options, fills in the defaults, and adds the parts that the testkit replaces. */
export function resolveOptions(options: EnvironmentOptions): JobSettings & { parallelism: number } {
  requireOptions(options, 'The environment', [
    'parallelism',
    'maxParallelism',
    'checkpoints',
    'fromSavepoint',
    'dropState',
    'restart',
    'watermarkInterval',
    'maxKeys',
    'clock',
    'logger',
  ]);
  const { checkpoints, fromSavepoint, dropState = [], clock = asyncScheduler } = options;
  const keyGroups = requireInteger(
    options.maxParallelism ?? DEFAULT_KEY_GROUPS,
    'maxParallelism',
    1,
    MOST_KEY_GROUPS,
  );
  const logger = options.logger === false ? SILENCE : (options.logger ?? STANDARD_ERROR);
  for (const level of ['info', 'warn', 'error'] as const)
    requireFunction(logger[level], `logger.${level}`);
  if (typeof clock?.schedule !== 'function') throw invalid('clock', 'an Rx scheduler', clock);
  if (!Array.isArray(dropState)) throw invalid('dropState', 'an array of names', dropState);
  return {
    parallelism: requireInteger(
      options.parallelism ?? 1,
      'parallelism (which maxParallelism bounds)',
      1,
      keyGroups,
    ),
    keyGroups,
    ...resolveCheckpoints(checkpoints),
    fromSavepoint:
      fromSavepoint === undefined ? undefined : requireName(fromSavepoint, 'fromSavepoint'),
    dropState: dropState.map((name: string) => requireName(name, 'Each entry of dropState')),
    restart: resolveRestart(options.restart ?? { strategy: checkpoints ? 'exponential' : 'none' }),
    watermarkInterval: toMillis(options.watermarkInterval ?? 200, 'watermarkInterval'),
    maxKeys: requireInteger(options.maxKeys ?? MOST_KEYS, 'maxKeys', 1, MOST_KEYS),
    clock,
    logger,
    batchSize: 1024,
    random: Math.random,
    executor: new EventLoopExecutor(),
    specialize: copyKernels,
    createNetwork: () => new LocalNetwork(),
    place: (request) => new LocalDeployment(request),
  };
}

function resolveCheckpoints(options: CheckpointOptions | undefined) {
  if (options !== undefined)
    requireOptions(options, 'checkpoints', ['dir', 'storage', 'interval', 'timeout', 'retain']);
  const { interval = '10s', timeout = '10m', retain = 3 } = options ?? {};
  return {
    checkpointing: options !== undefined,
    storage: options && resolveStorage(options),
    interval: options && toMillis(interval, 'checkpoints.interval', 'positive'),
    timeout: toMillis(timeout, 'checkpoints.timeout', 'positive'),
    retain: requireInteger(retain, 'checkpoints.retain', 1),
  };
}

function resolveStorage(options: CheckpointOptions): CheckpointStorage {
  const { dir, storage } = options;
  if ((dir === undefined) === (storage === undefined))
    throw invalid('checkpoints', 'given either dir or storage', options);
  if (!storage) return directoryStorage(requireName(dir!, 'checkpoints.dir'));
  for (const method of ['list', 'read', 'write', 'remove'] as const) {
    if (typeof storage[method] !== 'function')
      throw invalid('checkpoints.storage', `an object with a ${method} method`, storage);
  }
  return storage;
}
