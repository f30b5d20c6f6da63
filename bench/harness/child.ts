import { fork } from 'node:child_process';
import { once } from 'node:events';

/** Runs a script in a new process, with more flags for Node, and returns what it gave to `reply`. */
export async function inChild<R>(
  script: URL,
  args: readonly string[] = [],
  flags: readonly string[] = [],
): Promise<R> {
  const child = fork(script, args, { execArgv: [...process.execArgv, ...flags] });
  let result: R | undefined;
  child.on('message', (message) => (result = message as R));
  const [code, signal] = await once(child, 'close');
  if (code === 0 && result !== undefined) return result;
  throw new Error(`${script.pathname} ended with ${signal ?? code} and no usable result.`);
}

/** Hands the result to `inChild`, or prints it if the script was run by itself. */
export function reply(result: object): void {
  if (process.send) process.send(result);
  else console.log(result);
}
