/** A job's options as settings of Flink's. */
import { resolve } from 'node:path';
import type { EnvironmentOptions } from 'tidemark';
import { mistake, type JobSettings } from '#engine';

/** The job parameter by which a running job shows where its checkpoints go. */
export const DIRECTORY_PARAMETER = 'tidemark.checkpoints';

/** Refuses the options that hold objects of this process. */
export function requirePortable({ clock, checkpoints }: EnvironmentOptions): void {
  if (clock)
    throw mistake('INVALID_OPTION', 'The option clock does not go with --flink. Leave it out.');
  if (checkpoints?.storage) {
    throw mistake(
      'INVALID_OPTION',
      'The option checkpoints.storage does not go with --flink, since Flink stores the checkpoints. Give --checkpoint-dir a path or a URI.',
    );
  }
}

/** A path as a `file:` URI in Flink's spelling, which has no percent signs. Any other URI passes. */
export function locationOf(place: string): string {
  const path = pathOf(place);
  return path === undefined ? place.replace(/\/+$/, '') : `file:${path.replace(/^(?!\/)/, '/')}`;
}

/** The absolute path that a path or a `file:` URI names. */
export function pathOf(place: string): string | undefined {
  if (place.startsWith('file:')) return resolve(place.replace(/^file:(\/\/)?(\/(?=\w:))?/, ''));
  return /^[a-z][a-z\d+.-]+:\//i.test(place) ? undefined : resolve(place);
}

export function configurationOf(
  { checkpoints }: EnvironmentOptions,
  { interval = 0, timeout, retain, restart }: JobSettings,
): Record<string, string> {
  // Flink does not know whether a job has moved on. One that lives this long has had a checkpoint.
  const settings = restartSettings(restart, timeout + 2 * interval);
  if (!checkpoints) return settings;
  const directory = locationOf(checkpoints.dir!);
  return {
    ...settings,
    'pipeline.global-job-parameters': JSON.stringify({ [DIRECTORY_PARAMETER]: directory }),
    'execution.checkpointing.storage': 'filesystem',
    'execution.checkpointing.dir': directory,
    'execution.checkpointing.create-subdir': 'true',
    'execution.checkpointing.interval': millis(interval, 10),
    'execution.checkpointing.min-pause': millis(interval, 10),
    'execution.checkpointing.timeout': millis(timeout, 10),
    'execution.checkpointing.num-retained': String(retain),
    'execution.checkpointing.externalized-checkpoint-retention': 'RETAIN_ON_CANCELLATION',
  };
}

/** Of Flink's strategies, only the exponential one counts failures in a row, so it stands for both. */
function restartSettings(
  { maxFailures, delay, maxDelay, multiplier, jitter }: JobSettings['restart'],
  calm: number,
): Record<string, string> {
  if (maxFailures === 1) return { 'restart-strategy.type': 'disable' };
  const prefix = 'restart-strategy.exponential-delay';
  const restarts = Math.min(maxFailures - 1, 2 ** 31 - 1);
  return {
    'restart-strategy.type': 'exponential-delay',
    [`${prefix}.initial-backoff`]: millis(delay, 1),
    // Flink refuses a multiplier of 1, so a fixed delay is one that begins at its limit.
    [`${prefix}.max-backoff`]: millis(multiplier === 1 ? delay : maxDelay, 1),
    [`${prefix}.backoff-multiplier`]: String(multiplier === 1 ? 2 : multiplier),
    [`${prefix}.jitter-factor`]: String(jitter),
    [`${prefix}.attempts-before-reset-backoff`]: String(restarts),
    [`${prefix}.reset-backoff-threshold`]: millis(calm, 1),
  };
}

function millis(time: number, least: number): string {
  return `${Math.max(Math.round(time), least)} ms`;
}
