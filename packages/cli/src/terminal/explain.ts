/** An error as a few lines that point to the user's code, in place of a stack trace. */
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import { TidemarkError } from 'tidemark';
import { messageOf, userFrame } from '#engine';

/** Node puts `file:line` and the offending line above the stack of a syntax error. */
const SYNTAX_HEADER = /^((?:file:|\/|[A-Z]:\\).*:\d+)\n/;
const COMPILER_ERROR = /^(.+):(\d+):\d+: ERROR: (.*)$/m;

/** `module` is the job's, if the error came from loading it. */
export function explain(error: unknown, module?: string): string {
  if (!(error instanceof Error)) return `The job threw ${messageOf(error)}.`;
  const ours = error instanceof TidemarkError;
  if (process.env['TIDEMARK_DEBUG'] || (ours && error.code === 'INTERNAL')) return inspect(error);
  const [, file, line, complaint] = (!ours && COMPILER_ERROR.exec(error.message)) || [];
  if (file) return `SyntaxError: ${complaint}\nat ${shorten(`${realName(file)}:${line}`)}`;
  const summary = ours ? `${error.message} [${error.code}]` : `${error.name}: ${error.message}`;
  const place = placeOf(error) ?? (module && error instanceof SyntaxError && findBadSyntax(module));
  return place && !summary.includes(`(${place})`) ? `${summary}\nat ${place}` : summary;
}

/** The line of the user's code that the first cause came from. */
function placeOf(error: Error, depth = 0): string | undefined {
  const { cause, stack = '' } = error;
  const deeper = cause instanceof Error && depth < 8 ? placeOf(cause, depth + 1) : undefined;
  const frames = stack.split('\n').filter((line) => !line.includes(`${sep}node_modules${sep}`));
  return deeper ?? headerOf(stack) ?? userFrame(frames.join('\n'));
}

/**
 * Node tells where an ES module does not parse only if nothing catches the error, so a child
 * process meets it again. The second import cannot be linked, which keeps any code from running.
 */
function findBadSyntax(module: string): string | undefined {
  const url = JSON.stringify(pathToFileURL(resolve(module)).href);
  const code = `import ${url}; import { nothing } from 'node:os';`;
  const { stderr } = spawnSync(process.execPath, ['--input-type=module', '--eval', code], {
    encoding: 'utf8',
    timeout: 10_000,
  });
  const place = headerOf(stderr ?? '');
  return place?.includes('[eval') ? undefined : place;
}

/** The compiler calls a .cts or .mts file .ts. */
function realName(file: string): string {
  const names = ['.ts', '.cts', '.mts'].map((extension) => file.replace(/\.ts$/, extension));
  return names.find((name) => existsSync(name)) ?? file;
}

function headerOf(stack: string): string | undefined {
  const place = SYNTAX_HEADER.exec(stack)?.[1];
  return place && shorten(place);
}

/** `file:line` as Tidemark's other messages write it. */
function shorten(place: string): string {
  return userFrame(`  at ${place}:0`) ?? place;
}
