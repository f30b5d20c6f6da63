import {
  closeSync,
  existsSync,
  openSync,
  readdirSync,
  readFileSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { StreamEnvironment } from 'tidemark';
import { tailSource } from 'tidemark/connectors';
import { collectSink } from 'tidemark/testkit';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { outputOf, start, tempDir, until } from '../../../../test/support/index.ts';
import { aptInstall } from '../../../../test/support/servers/apt.ts';

const LOGROTATE = '/usr/sbin/logrotate';
const ROUNDS = 6;

beforeAll(async () => {
  if (!existsSync(LOGROTATE)) await aptInstall('logrotate');
}, 600_000);

function setUp(directives, flags = 'a') {
  const dir = tempDir();
  const path = join(dir, 'app.log');
  const config = `${path} {\n${['rotate 20', ...directives].join('\n')}\n}\n`;
  writeFileSync(join(dir, 'config'), config, { mode: 0o644 });
  let fd = openSync(path, flags);
  onTestFinished(() => closeSync(fd));
  const written = [];
  const [out, done] = [collectSink(), new AbortController()];
  const checkpoints = { dir: tempDir(), interval: '20ms' };
  return {
    dir,
    written,
    out,
    done,
    write(count) {
      for (let n = 0; n < count; n++) {
        written.push(`line ${written.length} é`);
        writeSync(fd, `${written.at(-1)}\n`);
      }
    },
    reopen() {
      closeSync(fd);
      fd = openSync(path, flags);
    },
    rotate: () =>
      outputOf(start(LOGROTATE, ['-f', '-s', join(dir, 'status'), join(dir, 'config')])),
    async tail(pattern) {
      const env = new StreamEnvironment({
        checkpoints,
        restart: { strategy: 'none' },
        logger: false,
      });
      const options = { until: done.signal, pollInterval: 5, rotationGrace: '200ms' };
      env
        .addSource(tailSource(join(dir, pattern), options))
        .uid('in')
        .addSink(out)
        .uid('out');
      const job = await env.start();
      onTestFinished(() => job.cancel());
      const caughtUp = () =>
        Promise.race([job.result, until(() => out.values.length >= written.length)]);
      return { job, caughtUp };
    },
  };
}

test.each([
  [['create'], 'app.log'],
  [['nocreate'], 'app.log*'],
  [['create', 'compress', 'delaycompress'], 'app.log*'],
  [['create', 'dateext', 'dateformat -%Y%m%d-%s'], 'app.log'],
])('%j under a writer that reopens late loses nothing (%s)', async (directives, pattern) => {
  const log = setUp(directives);
  log.write(1);
  const { job, caughtUp } = await log.tail(pattern);
  await caughtUp();
  const writer = setInterval(() => log.write(5), 1);
  onTestFinished(() => clearInterval(writer));
  const dated = directives.includes('dateext');
  const rounds = dated ? 2 : ROUNDS;
  for (let round = 0; round < rounds; round++) {
    // The name has the time in seconds.
    if (dated) await setTimeout(1001 - (Date.now() % 1000));
    await log.rotate();
    log.write(100);
    log.reopen();
    log.write(100);
    const due = log.written.length;
    await until(() => log.out.values.length >= due);
  }
  clearInterval(writer);
  log.done.abort();
  await job.result;
  expect(readdirSync(log.dir).filter((name) => name.startsWith('app.log'))).toHaveLength(
    rounds + 1,
  );
  // A line that reaches the old file after the grace period comes out of order.
  expect(log.out.values.toSorted().join()).toBe(log.written.toSorted().join());
});

// The writer rests during the rotation, since logrotate itself loses what comes between its steps.
test.each([
  [['copytruncate'], 'a'],
  [['copytruncate'], 'w'],
  [['copytruncate', 'compress', 'delaycompress'], 'a'],
])('%j loses nothing of a file opened with %j', async (directives, flags) => {
  const log = setUp(directives, flags);
  const { job, caughtUp } = await log.tail('app.log');
  for (let round = 0; round < ROUNDS; round++) {
    log.write(2000);
    await caughtUp();
    log.write(20_000);
    await log.rotate();
  }
  log.write(1);
  log.done.abort();
  await job.result;
  expect(log.out.values.join()).toBe(log.written.join());
});

test('copytruncate under a writer that never rests loses only what logrotate has lost', async () => {
  const log = setUp(['copytruncate']);
  log.write(1);
  const { job, caughtUp } = await log.tail('app.log');
  await caughtUp();
  let writing = true;
  onTestFinished(() => void (writing = false));
  const write = () => writing && (log.write(3), setImmediate(write));
  write();
  for (let round = 0; round < 15; round++) await log.rotate();
  writing = false;
  log.done.abort();
  await job.result;
  const seen = new Set(log.out.values);
  expect(log.out.values.join()).toBe(log.written.filter((line) => seen.has(line)).join());
  const kept = readdirSync(log.dir)
    .filter((name) => name.startsWith('app.log'))
    .flatMap((name) => readFileSync(join(log.dir, name), 'utf8').split('\n').slice(0, -1));
  expect(kept.length).toBeGreaterThan(100);
  expect(kept.filter((line) => !seen.has(line))).toEqual([]);
});

test.each(['create', 'copytruncate'])(
  '%s twice while the job is down loses nothing',
  async (how) => {
    const log = setUp([how]);
    for (let round = 0; round < 3; round++) {
      log.write(500);
      const { job, caughtUp } = await log.tail('app.log');
      await caughtUp();
      await job.checkpoint();
      await job.cancel();
      for (let twice = 0; twice < 2; twice++) {
        log.write(500);
        await log.rotate();
        log.reopen();
      }
    }
    log.done.abort();
    await (
      await log.tail('app.log')
    ).job.result;
    expect(log.out.values.join()).toBe(log.written.join());
  },
);
