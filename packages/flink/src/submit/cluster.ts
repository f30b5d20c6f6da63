/** Finds out whether a cluster can take a job. Flink itself would wait for minutes, or fail obscurely. */
import { setTimeout } from 'node:timers/promises';
import { TidemarkError } from 'tidemark';
import type { JobDescription } from '../description.ts';
import type { Rest } from './rest.ts';

/** The runner uses interfaces that Flink may change in any minor release. */
const VERSION = '2.3';

export async function requireSuitable(rest: Rest): Promise<void> {
  const { 'flink-version': version, features } = await rest.get<{
    'flink-version'?: string;
    features?: { 'web-submit'?: boolean };
  }>('/config');
  if (!`${version}.`.replace('-', '.').startsWith(`${VERSION}.`)) {
    const found = version ? `Flink ${version}` : 'no Flink that tells its version';
    throw new TidemarkError(
      'FLINK_UNSUITABLE',
      `${rest.url} runs ${found}, and Tidemark needs Flink ${VERSION}.`,
    );
  }
  if (!features?.['web-submit'] || !(await rest.find('/jars'))) {
    throw new TidemarkError(
      'FLINK_UNSUITABLE',
      `Flink at ${rest.url} takes no jars. Use a session cluster with web.submit.enable: true.`,
    );
  }
}

/** Waits up to `patience` ms, since the slots of a job that has just ended take a moment to be free. */
export async function requireSlots(rest: Rest, job: JobDescription, patience: number) {
  const needed = slotsOf(job);
  const deadline = performance.now() + patience;
  for (;;) {
    const { 'slots-available': free, 'slots-total': total } = await rest.get<{
      'slots-available': number;
      'slots-total': number;
    }>('/overview');
    if (free >= needed) return;
    if (performance.now() > deadline) {
      if (await growsOnDemand(rest)) return;
      throw new TidemarkError(
        'FLINK_TOO_FEW_SLOTS',
        `The job needs ${needed} of Flink's task slots, and ${free} of ${total} are free at ${rest.url}. Lower --parallelism, or add task managers.`,
      );
    }
    await setTimeout(100);
  }
}

/** A slot holds one subtask of each chain. */
export function slotsOf({ chains }: JobDescription): number {
  return Math.max(...chains.map(({ parallelism }) => parallelism));
}

/** Whether the cluster would shrink a job that has lost a task manager. */
export function rescalesJobs(rest: Rest): Promise<boolean> {
  return hasSetting(rest, 'jobmanager.scheduler', /^adaptive$/i);
}

function growsOnDemand(rest: Rest): Promise<boolean> {
  return hasSetting(rest, 'execution.target', /^(kubernetes|yarn)/);
}

async function hasSetting(rest: Rest, name: string, pattern: RegExp): Promise<boolean> {
  const settings = await rest.get<{ key: string; value: string }[]>('/jobmanager/config');
  return settings.some(({ key, value }) => key === name && pattern.test(value));
}
