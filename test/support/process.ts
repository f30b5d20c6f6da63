import { spawn, type ChildProcessWithoutNullStreams, type SpawnOptions } from 'node:child_process';
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { onTestFinished } from 'vitest';
import { ROOT } from './paths.ts';
import { until } from './until.ts';

/** How a process ended, and all that it printed. */
export interface Exit {
  readonly code: number | null;
  readonly signal: NodeJS.Signals | null;
  readonly stdout: string;
  readonly stderr: string;
}

/** A process that is killed when the test ends, if it is still running. */
export interface Child {
  /** For `stdin` and `kill`. */
  readonly process: ChildProcessWithoutNullStreams;
  /** What it has printed so far. */
  readonly stdout: string;
  readonly stderr: string;
  /** Resolves however it ends. Rejects only if it could not be started. */
  readonly exited: Promise<Exit>;
  /** Waits for `text` on stdout or stderr. Rejects if the process ends without printing it. */
  printed(text: string | RegExp): Promise<void>;
}

export interface ChildOptions extends Pick<SpawnOptions, 'cwd' | 'env'> {
  /** Node's own flags, such as `--max-old-space-size=128`. */
  readonly nodeFlags?: readonly string[];
}

const TSX = pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href;

/** Node's flags for running TypeScript against Tidemark's sources. */
export const FROM_SOURCE = ['--conditions=tidemark-source', '--import', TSX];

/** Starts a program, by default in the repository's root. `env` adds to the environment. */
export function start(
  command: string,
  args: readonly string[] = [],
  { cwd = ROOT, env }: ChildOptions = {},
): Child {
  const child = spawn(command, args, { cwd, env: { ...process.env, ...env } });
  onTestFinished(() => void child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  let ended = false;
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  const exited = new Promise<Exit>((resolve, reject) => {
    child.once('error', reject).once('close', (code, signal) => {
      ended = true;
      resolve({ code, signal, stdout: output.stdout, stderr: output.stderr });
    });
  });

  async function printed(text: string | RegExp): Promise<void> {
    const wanted = () => `${String(text)} in:\n${output.stdout}\n${output.stderr}`;
    const seen = () =>
      [output.stdout, output.stderr].some((all) =>
        typeof text === 'string' ? all.includes(text) : text.test(all),
      );
    await until(() => ended || seen(), wanted);
    if (!seen()) throw new Error(`The process ended without printing ${wanted()}`);
  }

  return Object.assign(output, { process: child, exited, printed });
}

/** Runs a TypeScript file from source, in a single process, so that a signal reaches the job. */
export function startScript(
  file: string,
  args: readonly string[] = [],
  options: ChildOptions = {},
): Child {
  const flags = options.nodeFlags ?? [];
  return start(process.execPath, [...flags, ...FROM_SOURCE, file, ...args], options);
}

/** Runs the text of a JavaScript module, which may import 'tidemark' and its subpaths. */
export function startCode(code: string, options: Omit<ChildOptions, 'cwd'> = {}): Child {
  const flags = [...(options.nodeFlags ?? []), ...FROM_SOURCE, '--input-type=module'];
  return start(process.execPath, [...flags, '--eval', code], options);
}

/** What a process printed on stdout. Rejects, with all its output, unless it exits with 0. */
export async function outputOf(child: Child): Promise<string> {
  const { code, signal, stdout, stderr } = await child.exited;
  if (code === 0) return stdout;
  const command = child.process.spawnargs.join(' ');
  throw new Error(`${command} ended with ${code ?? signal}:\n${stdout}\n${stderr}`);
}
