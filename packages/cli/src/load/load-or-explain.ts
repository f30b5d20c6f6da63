import type { StreamEnvironment } from 'tidemark';
import { builderOf } from '#engine';
import { explain } from '../terminal/explain.ts';
import { say } from '../terminal/messages.ts';
import { loadJob, type BeforeBuild, type JobRequest } from './load-job.ts';

/** A job whose graph is sound, or `undefined` once the user has been told what is wrong with it. */
export async function loadOrExplain(
  request: JobRequest,
  beforeBuild?: BeforeBuild,
): Promise<StreamEnvironment | undefined> {
  try {
    const env = await loadJob(request, {}, beforeBuild);
    builderOf(env).plan();
    return env;
  } catch (error) {
    say(explain(error, request.module));
    return undefined;
  }
}
