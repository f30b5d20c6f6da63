import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { StreamEnvironment } from 'tidemark';
import { expect, test } from 'vitest';
import { outputOf, startScript, tempDir, until } from '../../test/support/index.ts';
import { copyGrowingFile } from './job.ts';

function startCopy() {
  const dir = tempDir();
  const [from, to] = [join(dir, 'from'), join(dir, 'to')];
  const writer = {} as { exit(): void; fail(error: Error): void };
  const written = new Promise<void>((exit, fail) => Object.assign(writer, { exit, fail }));
  const env = new StreamEnvironment({ logger: false });
  copyGrowingFile(env, from, to, written);
  return { from, to, writer, result: env.execute() };
}

test('the copy keeps up, and has the bytes written just before the exit', async () => {
  const { from, to, writer, result } = startCopy();
  const start = Buffer.from([0, 0, 0, 0, 0xff, 13, 10]);
  appendFileSync(from, start);
  await until(() => existsSync(to) && readFileSync(to).equals(start));
  appendFileSync(from, Buffer.alloc(1_000_003, 'é\r\n\0'));
  writer.exit();
  await result;
  expect(readFileSync(to).equals(readFileSync(from))).toBe(true);
});

test('a writer that cannot be started fails the job', async () => {
  const { writer, result } = startCopy();
  writer.fail(new Error('no such command'));
  await expect(result).rejects.toThrow('no such command');
});

test('the program copies all that its child process writes', async () => {
  const printed = await outputOf(startScript('examples/growing-file/main.ts'));
  expect(printed).toBe('Copied 1000000 bytes.\nThe copy is exact.\n');
});
