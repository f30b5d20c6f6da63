/** The runner's jar, which is built once for each user, and a job's jar, which adds the job to it. */
import { copyFile, mkdir, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { basename, isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { JobDescription } from '../description.ts';
import { JavaCache } from './java-cache.ts';
import { requireJdk, runTool } from './tools.ts';

const PROJECT = fileURLToPath(new URL('../../java', import.meta.url));
/** The oldest Java that Flink runs on. The cluster's may be older than ours. */
const RELEASE = '11';

/** The Java half of Tidemark. */
export interface Runner {
  readonly jar: string;
  /** Flink's own jars. */
  readonly classpath: string;
}

/** Takes the runner from the user's cache, and builds it first if it is not there. */
export async function buildRunner(say: (message: string) => void): Promise<Runner> {
  const root = join(userCache(), 'tidemark');
  let announced = false;
  const cache = new JavaCache(root, async () => {
    if (announced) return;
    announced = true;
    await requireJdk('javac');
    say(`Building the Flink runner in ${root}. This is done once, and may download Flink.`);
  });
  const { classes, classpath } = await cache.compile(PROJECT, ['--release', RELEASE, '-nowarn']);
  const directory = await cache.entry(`jar-of-${basename(classes)}`, (into) =>
    jar(
      '--create',
      join(into, 'runner.jar'),
      '--main-class=tidemark.flink.Main',
      '-C',
      classes,
      '.',
    ),
  );
  return { jar: join(directory, 'runner.jar'), classpath };
}

/** Writes a job's jar into `scratch`, and returns its path. `app` is the directory of its bundle. */
export async function buildJobJar(
  runner: Runner,
  job: JobDescription,
  app: string,
  scratch: string,
): Promise<string> {
  const file = join(scratch, 'job.jar');
  const added = join(scratch, 'tidemark');
  await mkdir(added);
  await writeFile(join(added, 'job.json'), JSON.stringify({ ...job, cwd: process.cwd() }));
  await jar('--create', join(added, 'app.zip'), '--no-manifest', '-C', app, '.');
  await copyFile(runner.jar, file);
  await jar('--update', file, '--no-compress', '-C', scratch, 'tidemark');
  return file;
}

function jar(verb: string, file: string, ...rest: string[]): Promise<string> {
  return runTool('jar', ['-J-XX:TieredStopAtLevel=1', verb, '--file', file, ...rest]);
}

function userCache(): string {
  const { XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  if (XDG_CACHE_HOME && isAbsolute(XDG_CACHE_HOME)) return XDG_CACHE_HOME;
  if (process.platform === 'win32' && LOCALAPPDATA) return LOCALAPPDATA;
  return join(homedir(), process.platform === 'darwin' ? 'Library/Caches' : '.cache');
}
