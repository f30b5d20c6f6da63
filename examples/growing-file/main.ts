// main.ts FROM TO COMMAND...  runs the command, which writes FROM, and copies that to TO meanwhile.
// With no arguments it copies the output of a made-up recorder.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, readFile, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { StreamEnvironment } from 'tidemark';
import { copyGrowingFile } from './job.ts';

const RECORDER = `
  let left = 10;
  const timer = setInterval(() => {
    fs.appendFileSync(process.argv[1], require('node:crypto').randomBytes(100_000));
    if (--left === 0) clearInterval(timer);
  }, 20);`;

/** Gives the writer's exit code. What a failed writer wrote is copied too. */
async function copy(from: string, to: string, command: string, args: string[]): Promise<number> {
  const writer = spawn(command, args, { stdio: 'inherit' });
  const env = new StreamEnvironment({ logger: false });
  copyGrowingFile(env, from, to, once(writer, 'exit'));
  await env.execute();
  console.log(`Copied ${(await stat(to)).size} bytes.`);
  return writer.exitCode ?? 1;
}

const [from, to, command, ...args] = process.argv.slice(2);
if (from && to && command) process.exitCode = await copy(from, to, command, args);
else if (from) {
  console.error('Give the file to follow, the copy to make and the command that writes the first.');
  process.exitCode = 2;
} else {
  const dir = await mkdtemp(join(tmpdir(), 'recording-'));
  const [original, duplicate] = [join(dir, 'original'), join(dir, 'copy')];
  await copy(original, duplicate, process.execPath, ['--eval', RECORDER, original]);
  const same = (await readFile(original)).equals(await readFile(duplicate));
  console.log(same ? 'The copy is exact.' : 'The copy differs.');
  await rm(dir, { recursive: true });
}
