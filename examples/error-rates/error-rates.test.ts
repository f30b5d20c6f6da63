import { appendFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { collectSink, TestEnvironment, testSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { outputOf, startScript, tempDir } from '../../test/support/index.ts';
import { errorRates, type ErrorRate } from './job.ts';

const line = (time: string, page: string, status: number) =>
  `203.0.113.7 - - [31/Jan/2026:09:${time} +0100] "GET ${page} HTTP/1.1" ${status} 157`;

test('a minute is reported ten seconds after its end, with the slow requests', async () => {
  const env = new TestEnvironment();
  const lines = testSource<string>();
  const [out, bad] = [collectSink<ErrorRate>(), collectSink<string>()];
  const { rates, unreadable } = errorRates(env.addSource(lines));
  rates.addSink(out);
  unreadable.addSink(bad);
  await env.start();

  await lines.emit(line('00:01', '/api/cart', 404));
  await lines.emit(line('01:09', '/', 200));
  await lines.emit(line('00:59', '/api?q=1', 503));
  await lines.emit('not a request');
  expect(out.values).toEqual([]);
  await lines.emit(line('01:10', '/', 200));
  const minute = Date.UTC(2026, 0, 31, 8, 0);
  expect(out.values).toEqual([{ section: '/api', minute, requests: 2, errors: 1 }]);
  expect(bad.values).toEqual(['not a request']);
});

test('the program follows a log through a rotation, and Ctrl-C reports the last minute', async () => {
  const log = join(tempDir(), 'access.log');
  appendFileSync(log, `${line('00:01', '/a', 500)}\n${line('01:30', '/a', 200)}\n`);
  const child = startScript('examples/error-rates/main.ts', [log]);
  await child.printed('08:00');
  renameSync(log, `${log}.1`);
  appendFileSync(log, `${line('01:40', '/a', 500)}\n`);
  child.process.kill('SIGINT');
  expect(await outputOf(child)).toBe(
    '08:00 /a 1 of 1 failed (100%)\n08:01 /a 1 of 2 failed (50%)\n',
  );
});

test('with no log named, the bad minute stands out', async () => {
  const rows = (await outputOf(startScript('examples/error-rates/main.ts'))).trim().split('\n');
  expect(rows).toEqual(Array(6).fill(expect.stringContaining(' of 60 failed')));
  expect(rows.filter((row) => /\(\d\d%/.test(row))).toEqual([expect.stringMatching('^08:01 /api')]);
});
