/** What a user has before them: a directory, the command, and Flink's REST API. */
import { existsSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import {
  outputOf,
  ROOT,
  startScript,
  tempDir,
  until,
  writeFiles,
  type Child,
} from '../../../../test/support/index.ts';
import type { FlinkCluster } from '../../../../test/support/servers/flink.ts';

const MAIN = join(ROOT, 'packages/cli/src/main.ts');
const PATIENCE = 150_000;
const ENDED = ['FINISHED', 'FAILED', 'CANCELED'];

export const CHECKPOINTS = ['--checkpoint-dir', 'checkpoints', '--checkpoint-interval', '200ms'];

interface Vertex {
  id: string;
  name: string;
  parallelism: number;
  metrics: Record<'read-records' | 'write-records', number>;
}

interface Checkpoints {
  counts: { completed: number; restored: number };
  latest: { completed: { id: number } | null; restored: { id: number } | null };
}

export type Project = ReturnType<typeof project>;
export type Submitted = Awaited<ReturnType<Project['submit']>>;

/** A directory of this test's own, in which its jobs run. */
export function project(cluster: FlinkCluster, files: Record<string, string> = {}) {
  const dir = tempDir(files);
  const run = (job: string, args: string[]) => {
    const module = fileURLToPath(new URL(`jobs/${job}.ts`, import.meta.url));
    return startScript(MAIN, ['run', module, ...args], { cwd: dir });
  };
  const jobs = async () =>
    (await cluster.rest<{ jobs: { jid: string; state: string }[] }>('/jobs/overview')).jobs;

  /** The Node processes that work here, found by their directory so that orphans count too. */
  const nodes = () => processesIn(dir).filter(({ parent }) => parent !== process.pid);

  // A test that fails must leave the slots and the cores to the next.
  onTestFinished(async () => {
    for (const { jid, state } of await jobs()) {
      if (!ENDED.includes(state)) await cluster.rest(`/jobs/${jid}`, { method: 'PATCH' });
    }
    await until(async () => (await jobs()).every(({ state }) => ENDED.includes(state)));
    for (const { pid } of nodes()) process.kill(pid, 'SIGKILL');
  });

  function outputFiles(sink: string) {
    const folder = join(dir, 'out', sink);
    const names = existsSync(folder) ? readdirSync(folder) : [];
    const shown = names.filter((name) => !name.startsWith('.'));
    return {
      published: Object.fromEntries(shown.map((n) => [n, readFileSync(join(folder, n), 'utf8')])),
      hidden: names.filter((name) => name.startsWith('.')),
    };
  }

  return {
    dir,
    nodes,
    outputFiles,
    /** The sorted lines that a file sink has published under `out`. */
    lines: (sink: string) =>
      Object.values(outputFiles(sink).published)
        .flatMap((text) => text.split('\n').slice(0, -1))
        .sort(),
    /** Opens a gate of `jobs/gates.ts`. */
    open: (gate: 'rest' | 'end') => writeFiles(dir, { [gate]: '' }),
    runOnOneThread: (job: string, ...args: string[]) => outputOf(run(job, args)),
    noNodesLeft: () =>
      until(
        () => nodes().length === 0,
        () => `these to end: ${JSON.stringify(nodes())}`,
      ),
    /** Starts the command, which may fail before Flink has a job. */
    command: (job: string, ...args: string[]) => run(job, ['--flink', cluster.url, ...args]),
    /** Starts the command, and waits until Flink knows the job. */
    async submit(job: string, ...args: string[]) {
      const known = (await jobs()).map(({ jid }) => jid);
      const command = this.command(job, ...args);
      const waitFor = waiter(command);
      const { jid } = await waitFor(async () => (await jobs()).find((j) => !known.includes(j.jid)));
      const rest = <T>(path = '', init?: RequestInit) =>
        cluster.rest<T>(`/jobs/${jid}${path}`, init);
      const checkpoints = () => rest<Checkpoints>('/checkpoints');
      const details = () => rest<{ state: string; vertices: Vertex[] }>();
      const noNodesLeft = this.noNodesLeft;
      return {
        command,
        waitFor,
        rest,
        checkpoints,
        details,
        /** Waits until so many more checkpoints are complete. */
        async checkpointed(count: number) {
          const { completed } = (await checkpoints()).counts;
          await waitFor(async () => (await checkpoints()).counts.completed >= completed + count);
        },
        /** Waits for the job to finish and for the command to succeed. */
        async finished() {
          await outputOf(command);
          expect((await details()).state).toBe('FINISHED');
          await noNodesLeft();
        },
        /** Presses Ctrl-C, and returns the savepoint that Flink has put in `folder`. */
        async stopInto(folder: string) {
          command.process.kill('SIGINT');
          await this.finished();
          const name = readdirSync(join(dir, folder)).find((each) => each.startsWith('savepoint-'));
          return join(dir, folder, name!);
        },
      };
    },
  };
}

/** Like `until`, but sparing of the job manager, and it gives up when the command has ended. */
function waiter(command: Child) {
  const output = () => `\n${command.stdout}\n${command.stderr}`;
  return <T>(condition: () => T | Promise<T>) =>
    until(
      async () => {
        const ended = command.process.exitCode !== null;
        const value = await condition();
        if (value) return value;
        if (ended) throw new Error(`The command ended before ${String(condition)}${output()}`);
        return setTimeout(50, false as const);
      },
      () => String(condition) + output(),
      PATIENCE,
    );
}

/** Linux only. A zombie has no directory, and so is left out. */
function processesIn(dir: string): { pid: number; parent: number }[] {
  return readdirSync('/proc').flatMap((pid) => {
    try {
      if (!/^\d+$/.test(pid) || readlinkSync(`/proc/${pid}/cwd`) !== dir) return [];
      if (!readlinkSync(`/proc/${pid}/exe`).endsWith('/node')) return [];
      const [, parent] = /^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))!;
      return [{ pid: Number(pid), parent: Number(parent) }];
    } catch {
      return []; // It has ended, or is another user's.
    }
  });
}
