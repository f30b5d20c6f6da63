import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { ROOT } from '../paths.ts';
import { seeded, writeWorkload } from './workload.ts';

export interface KillOptions {
  /** An empty directory. After a failure it holds the evidence. */
  readonly dir: string;
  readonly seed: number;
  readonly kills: number;
  /** Node's arguments for another program to kill, in place of `main.ts`. */
  readonly program?: readonly string[];
  /** Called once a round has its workload in `dir`, such as to copy that into a broker. */
  readonly prepare?: (dir: string) => Promise<void>;
  /** Called after each round. */
  readonly onProgress?: (report: KillReport) => void;
}

export interface KillReport {
  kills: number;
  /** Kills that left hidden files behind. */
  amidWriting: number;
  /** Runs that resumed from a checkpoint, at another parallelism than the run before. */
  resumed: number;
  /** Times that the job was brought to its end and all its output compared. */
  rounds: number;
  lines: number;
}

/** So many milliseconds after the process has printed the cue. */
interface Moment {
  readonly cue: string;
  readonly delay: number;
}

const MAIN = fileURLToPath(new URL('main.ts', import.meta.url));
const SINKS = ['short', 'long'];
const PATIENCE = 120_000;

/**
 * Starts the job and kills it, over and over and each time at another parallelism, until it gets
 * to its end; then begins a new round, until the kills are used up. Throws if a published file
 * ever changes, or if a round's output is not exactly what is due.
 */
export async function killRepeatedly(options: KillOptions): Promise<KillReport> {
  const { seed, kills, program = [await bundle(options.dir)] } = options;
  const random = seeded(seed);
  const report = { kills: 0, amidWriting: 0, resumed: 0, rounds: 0, lines: 0 };
  let parallelism = 1;
  do {
    const dir = join(options.dir, `round-${report.rounds}`);
    mkdirSync(dir);
    const expected = writeWorkload(dir, random(2 ** 31), 5000);
    await options.prepare?.(dir);
    let before = new Map<string, string>();
    for (let killed = true; killed;) {
      parallelism = ((parallelism + random(3)) % 4) + 1;
      // Some kills land in the restore; the rest follow a checkpoint, so that the job moves on.
      const moment = { cue: random(3) === 0 ? 'loaded' : 'checkpoint', delay: random(120) };
      const run = await runOnce(program, dir, parallelism, report.kills < kills && moment);
      killed = run.killed;
      const { published, hidden } = outputIn(dir);
      for (const [path, text] of before) assert(published.get(path) === text, `${path} changed`);
      before = published;
      assert(killed || hidden.length === 0, `The finished job left ${hidden.join(', ')}`);
      report.kills += Number(killed);
      report.amidWriting += Number(hidden.length > 0);
      report.resumed += Number(run.resumed);
    }
    for (const sink of SINKS) compare(join(dir, 'out', sink), before, expected);
    rmSync(dir, { recursive: true });
    report.rounds++;
    report.lines += SINKS.length * expected.length;
    options.onProgress?.(report);
  } while (report.kills < kills);
  return report;
}

/** One file starts several times faster than the sources, and edits during a soak do not reach it. */
async function bundle(dir: string): Promise<string> {
  const outfile = join(dir, 'main.mjs');
  const conditions = ['tidemark-source'];
  await build({
    entryPoints: [MAIN],
    outfile,
    conditions,
    bundle: true,
    platform: 'node',
    format: 'esm',
  });
  return outfile;
}

async function runOnce(
  program: readonly string[],
  dir: string,
  parallelism: number,
  moment: Moment | false,
) {
  const args = [...program, dir, String(parallelism)];
  const child = spawn(process.execPath, args, { cwd: ROOT, timeout: PATIENCE });
  let printed = '';
  let errors = '';
  let timer: ReturnType<typeof setTimeout> | undefined;
  child.stderr.setEncoding('utf8').on('data', (text) => (errors += text));
  child.stdout.setEncoding('utf8').on('data', (text) => {
    printed += text;
    if (!moment || !printed.includes(moment.cue)) return;
    timer ??= setTimeout(() => child.kill('SIGKILL'), moment.delay);
  });
  const [code, signal] = (await once(child, 'close')) as [number | null, string | null];
  clearTimeout(timer);
  const killed = signal === 'SIGKILL' && timer !== undefined;
  assert(killed || code === 0, `The job in ${dir} ended with ${code ?? signal}:\n${errors}`);
  return { killed, resumed: printed.includes('resumed') };
}

function outputIn(dir: string) {
  const published = new Map<string, string>();
  const hidden: string[] = [];
  for (const sink of SINKS.map((name) => join(dir, 'out', name)).filter(existsSync)) {
    for (const name of readdirSync(sink)) {
      const path = join(sink, name);
      if (name.startsWith('.')) hidden.push(path);
      else published.set(path, readFileSync(path, 'utf8'));
    }
  }
  return { published, hidden };
}

function compare(sink: string, published: Map<string, string>, expected: string[]): void {
  const lines = [...published]
    .filter(([path]) => path.startsWith(sink))
    .flatMap(([path, text]) => {
      assert(text.endsWith('\n'), `${path} does not end with a whole line`);
      return text.slice(0, -1).split('\n');
    })
    .sort();
  for (let at = 0; at < Math.max(lines.length, expected.length); at++) {
    if (lines[at] === expected[at]) continue;
    assert.fail(
      `${sink} has ${lines.length} lines, and ${expected.length} are due. In sorted order, "${lines[at]}" stands where "${expected[at]}" should.`,
    );
  }
}
