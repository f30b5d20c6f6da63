import { readFileSync, renameSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { kafkaSink } from 'tidemark/connectors/kafka';
import { expect, test } from 'vitest';
import { ROOT, tempDir, until } from '../../../../test/support/index.ts';
import { killRepeatedly } from '../../../../test/support/kill/rounds.ts';
import { FILES } from '../../../../test/support/kill/workload.ts';
import {
  broker,
  environment,
  follow,
  launch,
  numbered,
  readAll,
  source,
  topics,
  valuesOf,
} from './fixture.ts';

/** Copies each file of a round into a partition of a topic with the round's name. */
async function prepare(dir) {
  const topic = await topics.create(FILES.length, {}, basename(dir));
  for (const [partition, name] of FILES.entries()) {
    const lines = readFileSync(join(dir, name), 'utf8').split('\n');
    await topics.write(
      topic,
      lines.map((value) => ({ value, partition })),
    );
  }
}

/** One file starts several times faster than the sources. */
async function bundle(dir) {
  const outfile = join(dir, 'main.mjs');
  symlinkSync(join(ROOT, 'node_modules'), join(dir, 'node_modules'), 'junction');
  await build({
    entryPoints: [fileURLToPath(new URL('kill-main.ts', import.meta.url))],
    outfile,
    conditions: ['tidemark-source'],
    external: ['@platformatic/kafka'],
    bundle: true,
    platform: 'node',
    format: 'esm',
  });
  return outfile;
}

export function recoveryCases() {
  test('killed ten times and rescaled, a job writes each record to files once', async () => {
    const dir = tempDir();
    const program = [await bundle(dir), broker.address];
    const report = await killRepeatedly({ dir, seed: 3, kills: 10, program, prepare });
    expect(report.kills).toBe(10);
    expect(report.resumed).toBeGreaterThanOrEqual(3);
    expect(report.amidWriting).toBeGreaterThanOrEqual(1);
  });

  test('a broker that is killed and restarted mid-run loses nothing', async () => {
    const [from, to] = [await topics.create(2), await topics.create(2)];
    const all = numbered(0, 20_000);
    const append = (values) =>
      topics.write(
        from,
        values.map((value) => ({ value, partition: value % 2 })),
      );
    await append(all.slice(0, 15_000));

    const env = environment({ checkpoints: { dir: tempDir(), interval: '50ms' } });
    const read = [];
    let killed = Promise.resolve();
    env
      .addSource(source(from, { batchBytes: 5000, groupId: 'restart' }))
      .map(({ value }) => {
        if (read.push(value) === 5000) killed = broker.kill();
        return value;
      })
      .addSink(kafkaSink({ brokers: broker.address, topic: to, key: String, batchBytes: 5000 }));
    const { job, codes } = await launch(env);
    await until(() => read.length >= 5000);
    await killed;
    await until(() => codes().includes('KAFKA_RETRYING'));
    expect(read.length).toBeLessThan(15_000);

    await broker.start();
    // Or else the test's own producer would retry, and append some twice.
    await topics.ready(from, 2);
    await append(all.slice(15_000));
    const distinct = (values) => [...new Set(values)].sort((a, b) => a - b);
    await until(() => read.length >= all.length, 'the rest', 60_000);
    await job.checkpoint();
    expect(read.toSorted((a, b) => a - b)).toEqual(all);
    expect(distinct(valuesOf(await topics.read(to)))).toEqual(all);
  });

  test('offsets beyond 2^53 are read, stored and resumed exactly', async () => {
    const topic = await topics.create();
    const first = 2n ** 53n + 1n;
    // An empty log takes its first offset from the name of its segment.
    const segment = (offset) =>
      join(broker.logDir, `${topic}-0`, `${String(offset).padStart(20, '0')}.log`);
    await broker.kill();
    renameSync(segment(0n), segment(first));
    await broker.start();
    await topics.write(topic, ['a', 'b']);
    expect((await readAll(topic)).map(({ offset }) => offset)).toEqual([first, first + 1n]);
    const env = { checkpoints: { dir: tempDir(), interval: '1h' } };
    const before = await follow(topic, {}, env);
    await until(() => before.values.length === 2);
    await before.job.stop();
    await topics.write(topic, ['c']);
    const after = await follow(topic, {}, env);
    await until(() => after.values.includes('c'));
    expect(after.values).toEqual(['c']);
  });
}
