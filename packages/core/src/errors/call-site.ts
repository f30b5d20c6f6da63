import { dirname, isAbsolute, relative } from 'node:path';
import { fileURLToPath } from 'node:url';

// The folder that holds all of Tidemark's packages, whether it runs from src or from dist.
const PACKAGES = dirname(dirname(dirname(dirname(fileURLToPath(import.meta.url)))));

/** Notes where the user's code is now. The text, `file:line`, is costly and so made on demand. */
export function captureCallSite(): () => string | undefined {
  const trace = new Error();
  return () => userFrame(trace.stack);
}

/** The first `file:line` in a stack trace that is neither Node's nor Tidemark's. */
export function userFrame(stack: string | undefined): string | undefined {
  for (const line of stack?.split('\n') ?? []) {
    const frame = /^\s+at (?:async )?(?:.*? \()?(.+?):(\d+):\d+\)?$/.exec(line);
    if (!frame) continue;
    const file = frame[1]!.startsWith('file://') ? fileURLToPath(frame[1]!) : frame[1]!;
    if (!isAbsolute(file) || /^[^./\\]+[/\\](src|dist)[/\\]/.test(relative(PACKAGES, file)))
      continue;
    const near = relative(process.cwd(), file);
    return `${near.startsWith('..') ? file : near}:${frame[2]}`;
  }
  return undefined;
}
