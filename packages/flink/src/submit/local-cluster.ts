/** Flink in a JVM of our own, whose output is ours. LocalCluster.java is the other side. */
import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, readFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { TidemarkError } from 'tidemark';
import type { Runner } from '../build/jars.ts';
import { findTool, requireJdk } from '../build/tools.ts';
import { Rest } from './rest.ts';

const START_TIMEOUT = 180_000;
const JVM_FLAGS = [
  '-XX:+UseParallelGC',
  // Loading Flink's classes would otherwise set off several full collections.
  '-XX:MetaspaceSize=256m',
  '-XX:-UsePerfData',
  '-Xshare:auto',
  // The JVM's own messages would go among the results.
  '-Xlog:disable',
  '-XX:+DisplayVMOutputToStderr',
  '-XX:+ExitOnOutOfMemoryError',
  '--add-opens=java.base/java.lang=ALL-UNNAMED',
  '--add-opens=java.base/java.util=ALL-UNNAMED',
];

export class LocalCluster {
  /** Aborted, with an error that says how, when the JVM has ended. */
  readonly gone: AbortSignal;
  readonly #addressFile: string;
  readonly #halt: () => Promise<unknown>;

  /** The JVM keeps its files under `scratch`, and removes all of that even if this process is killed. */
  static async start(runner: Runner, slots: number, scratch: string): Promise<LocalCluster> {
    await requireJdk('java');
    await mkdir(join(scratch, 'flink'));
    return new LocalCluster(runner, slots, scratch);
  }

  private constructor({ jar, classpath }: Runner, slots: number, scratch: string) {
    const gone = new AbortController();
    this.gone = gone.signal;
    this.#addressFile = join(scratch, 'address');
    const flags = [...JVM_FLAGS, `-Djava.io.tmpdir=${join(scratch, 'flink')}`];
    const program = ['tidemark.flink.LocalCluster', scratch, String(slots)];
    // In a process group of its own, it and its Node processes do not get the terminal's Ctrl-C.
    const jvm = spawn(
      findTool('java'),
      [...flags, '-cp', jar + delimiter + classpath, ...program],
      {
        detached: true,
        windowsHide: true,
      },
    );
    for (const [from, to] of [
      [jvm.stdout, process.stdout],
      [jvm.stderr, process.stderr],
    ] as const) {
      from.pipe(to, { end: false });
      to.once('error', () => from.unpipe(to).resume());
    }
    const end = (how: unknown) => {
      const message = `The JVM of the local Flink cluster has ended (${String(how)}).`;
      gone.abort(new TidemarkError('FLINK_UNREACHABLE', message));
    };
    jvm.once('error', end).once('exit', (code, signal) => end(signal ?? `exit code ${code}`));
    jvm.stdin.on('error', () => {});
    const closed = new Promise((resolve) => jvm.once('close', resolve));
    this.#halt = () => (jvm.stdin.end(), closed);
  }

  /** Resolves once the REST endpoint listens. */
  async connect(): Promise<Rest> {
    const deadline = performance.now() + START_TIMEOUT;
    while (!existsSync(this.#addressFile)) {
      this.gone.throwIfAborted();
      if (performance.now() > deadline)
        throw new TidemarkError(
          'FLINK_UNREACHABLE',
          'The local Flink cluster did not start in time.',
        );
      await setTimeout(25);
    }
    return new Rest(await readFile(this.#addressFile, 'utf8'));
  }

  /** Resolves once the JVM has ended and all that it printed has been passed on. */
  async close(): Promise<void> {
    await this.#halt();
  }
}
