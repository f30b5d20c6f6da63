import { expect, test } from 'vitest';
import { outputOf, startCode } from '../../../test/support/index.ts';

const run = (body: string) =>
  startCode(
    `import { StreamEnvironment } from 'tidemark'; const env = new StreamEnvironment(); ${body}`,
  );

test('print writes one line for each record, and many prints keep their order', async () => {
  const child = run(`
    const stream = env.fromIterable(['%s text', { a: { b: { c: [1n] } } }]);
    stream.print();
    for (let n = 1; n <= 11; n++) stream.print('p' + n);
    await env.execute();`);
  const prefixes = ['', ...Array.from({ length: 11 }, (_, n) => `p${n + 1}> `)];
  const lines = ['%s text', '{ a: { b: { c: [ 1n ] } } }'].flatMap((text) =>
    prefixes.map((prefix) => `${prefix}${text}\n`),
  );
  expect(await outputOf(child)).toBe(lines.join(''));
  expect(child.stderr).toBe('');
});

test('an endless job ends when its reader goes away', async () => {
  const child = run(`
    env.fromIterable(function* () { for (;;) yield 'y'; }).print();
    await env.execute().catch((error) => console.error(error.code));`);
  await child.printed('y\n');
  child.process.stdout.destroy();
  expect(await child.exited).toMatchObject({ code: 0, stderr: 'OUTPUT_CLOSED\n' });
});
