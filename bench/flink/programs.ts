/** Builds both engines' programs, and starts them on chosen cores. */
import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { compileProject, findTool } from '../../scripts/java/index.ts';

export const ENGINES = ['Tidemark', 'Flink'] as const;
export type Engine = (typeof ENGINES)[number];
export type Both<T> = Record<Engine, T>;

export interface Programs {
  /** For the files of runs. */
  readonly scratch: string;
  /** The compiled module of Tidemark's jobs, and the class path of Flink's. */
  readonly jobs: Both<string>;
  /** The commands that answer requests. */
  readonly server: Both<string[]>;
  /** The commands of the socket word count, to which a port is added. */
  readonly socketWordCount: Both<string[]>;
}

export const FOR_THROUGHPUT = ['-XX:+UseParallelGC', '-Xms3g', '-Xmx3g', '-XX:+AlwaysPreTouch'];

const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));

export async function buildPrograms(scratch: string): Promise<Programs> {
  // Compiled ahead, as the Java is, so that no process or thread starts a TypeScript compiler.
  const outdir = here('../../.cache/bench-flink');
  await build({
    entryPoints: ['serve', 'jobs', 'socket-word-count'].map((name) => here(`tidemark/${name}.ts`)),
    outdir,
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
  });
  const classpath = await compileProject(here('java'));
  const java = [findTool('java'), `-Djava.io.tmpdir=${scratch}`, '-cp', classpath];
  return {
    scratch,
    jobs: { Tidemark: join(outdir, 'jobs.js'), Flink: classpath },
    server: {
      Tidemark: [process.execPath, join(outdir, 'serve.js')],
      Flink: [...java, ...FOR_THROUGHPUT, 'tidemark.bench.Main'],
    },
    socketWordCount: {
      Tidemark: [process.execPath, join(outdir, 'socket-word-count.js')],
      Flink: [...java, 'tidemark.bench.SocketWordCount'],
    },
  };
}

/** A process that is pinned to some cores, and talks in lines. */
export class Pinned {
  readonly #child;
  readonly #lines: AsyncIterator<string>;
  readonly #closed: Promise<unknown>;
  #errors = '';

  constructor(command: readonly string[], cores: number) {
    this.#child = spawn('taskset', ['-c', firstCores(cores), ...command]);
    this.#closed = new Promise((resolve) => this.#child.on('close', resolve));
    const note = (text: unknown) => (this.#errors = (this.#errors + String(text)).slice(-16_000));
    this.#child.on('error', note).stdin.on('error', note);
    this.#child.stderr.on('data', note);
    this.#lines = createInterface({ input: this.#child.stdout })[Symbol.asyncIterator]();
  }

  writeLine(line: string): void {
    this.#child.stdin.write(`${line}\n`);
  }

  async readLine(): Promise<string> {
    const line = await this.#lines.next();
    if (!line.done) return line.value;
    await this.#closed;
    throw new Error(`${this.#child.spawnargs.at(3)} ended before it answered:\n${this.#errors}`);
  }

  /** The most resident memory that it has had, in bytes. */
  peakMemory(): number {
    return Number.parseInt(status(this.#child.pid!, 'VmHWM')) * 1024;
  }

  async kill(): Promise<void> {
    this.#child.kill('SIGKILL');
    this.#child.stdout.destroy();
    await this.#closed;
  }
}

/** As many of the cores that this process may use, as a list for `taskset`. */
export function firstCores(count: number): string {
  const allowed = status('self', 'Cpus_allowed_list')
    .split(',')
    .flatMap((range) => {
      const [first = 0, last = first] = range.split('-').map(Number);
      return Array.from({ length: last - first + 1 }, (_, i) => first + i);
    });
  if (allowed.length < count) throw new Error(`This part needs ${count} cores.`);
  return allowed.slice(0, count).join(',');
}

function status(pid: number | 'self', field: string): string {
  return new RegExp(`^${field}:\\s*(.*)$`, 'm').exec(
    readFileSync(`/proc/${pid}/status`, 'utf8'),
  )![1]!;
}

/** The engines in the order of a round, so that neither is always first. */
export function inTurn(round: number): readonly Engine[] {
  return round % 2 === 0 ? ENGINES : ENGINES.toReversed();
}
