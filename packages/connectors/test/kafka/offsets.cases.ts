import { expect, onTestFinished, test } from 'vitest';
import { tempDir, until } from '../../../../test/support/index.ts';
import {
  environment,
  follow,
  launch,
  numbered,
  readAll,
  source,
  topics,
  valuesOf,
} from './fixture.ts';

const setGroup = (groupId, name, offset) =>
  topics.admin.alterConsumerGroupOffsets({
    groupId,
    topics: [{ name, partitionOffsets: [{ partition: 0, offset }] }],
  });

const deleteBefore = (name, offset) =>
  topics.admin.deleteRecords({ topics: [{ name, partitions: [{ partition: 0, offset }] }] });

async function recreate(topic, values) {
  await topics.admin.deleteTopics({ topics: [topic] });
  await until(async () => !(await topics.admin.listTopics()).includes(topic));
  await topics.create(1, {}, topic);
  await topics.write(topic, values);
}

/** A topic of `count` messages, and a checkpoint that stands at its end. */
async function checkpointedAt(count, options = {}) {
  const topic = await topics.create();
  await topics.write(topic, numbered(0, count));
  const env = { checkpoints: { dir: tempDir(), interval: '1h' } };
  const { job, values } = await follow(topic, options, env);
  await until(() => values.length === count);
  await job.checkpoint();
  await job.cancel();
  return { topic, env };
}

export function offsetCases() {
  test('the checkpoint says 50 and the group 80: reading resumes at 50', async () => {
    const options = { groupId: 'ahead', startFrom: 'committed' };
    const { topic, env } = await checkpointedAt(50, options);
    expect(await topics.committed('ahead')).toEqual([50n]);
    await topics.write(topic, numbered(50, 100));
    await setGroup('ahead', topic, 80n);
    const { job, values } = await follow(topic, options, env);
    await until(() => values.at(-1) === '99');
    expect(values).toEqual(numbered(50, 100));
    expect(await topics.committed('ahead')).toEqual([80n]);
    await job.checkpoint();
    await until(async () => (await topics.committed('ahead'))[0] === 100n);
  });

  test('without a checkpoint, startFrom decides', async () => {
    const topic = await topics.create();
    await topics.write(
      topic,
      numbered(0, 5).map((value) => ({ value, timestamp: BigInt(value) * 1000n })),
    );
    await setGroup('start', topic, 3n);
    const from = async (startFrom, groupId?) =>
      valuesOf(await readAll(topic, { startFrom, groupId }));
    expect(await from('committed', 'start')).toEqual(['3', '4']);
    expect(await topics.committed('start')).toEqual([5n]);
    expect(await from('committed', 'unheard-of')).toEqual(numbered(0, 5));
    expect(await from(new Date(1500))).toEqual(['2', '3', '4']);
    expect(await from(new Date(9000))).toEqual([]);
    expect(await from('latest')).toEqual([]);
  });

  test("the place that 'latest' means is stored at once, so a restart misses nothing", async () => {
    const topic = await topics.create();
    await topics.write(topic, ['old']);
    const options = { startFrom: 'latest', groupId: 'pinned' };
    const env = { checkpoints: { dir: tempDir(), interval: '1h' } };
    const first = await follow(topic, options, env);
    await until(async () => (await topics.committed('pinned'))[0] === 1n);
    await first.job.cancel();
    await topics.write(topic, ['while down']);
    const { values } = await follow(topic, options, env);
    await until(() => values.length > 0);
    expect(values).toEqual(['while down']);
  });

  test('a read that is bounded only on its restore still finds that the topic is a new one', async () => {
    const { topic, env } = await checkpointedAt(5);
    await recreate(topic, ['new']);
    const failing = await follow(topic, { stopAt: 'latest' }, env);
    await expect(failing.job.result).rejects.toMatchObject({ code: 'KAFKA_GAP' });
    const { job, values } = await follow(topic, { stopAt: 'latest', onGap: 'skip' }, env);
    await job.result;
    expect(values).toEqual(['new']);
  });

  test('a group that has members refuses the offsets, which is only a warning', async () => {
    const topic = await topics.create();
    await topics.write(topic, ['a']);
    const member = topics.consumer('taken');
    onTestFinished(() => member.close(true));
    await member.joinGroup({});
    const { job, codes } = await follow(topic, { groupId: 'taken', stopAt: 'latest' });
    expect(await job.result).toEqual({ status: 'finished' });
    expect(codes()).toEqual(['KAFKA_COMMIT_FAILED']);
  });

  test('a partition added while the job was down is read from its start', async () => {
    const { topic, env } = await checkpointedAt(1);
    await topics.admin.createPartitions({ topics: [{ name: topic, count: 2, assignments: null }] });
    await topics.ready(topic, 2);
    await topics.write(topic, [{ value: 'new', partition: 1 }]);
    const { values } = await follow(topic, { startFrom: 'latest' }, env);
    await until(() => values.length > 0);
    expect(values).toEqual(['new']);
  });

  test('a bounded read keeps its end through a restore', async () => {
    const topic = await topics.create();
    await topics.write(topic, numbered(0, 20_000));
    const checkpoints = { dir: tempDir(), interval: '1h' };
    const seen = [];
    const run = (sink) => {
      const env = environment({ checkpoints });
      env.addSource(source(topic, { stopAt: 'latest' })).addSink(sink);
      return launch(env);
    };
    const first = await run(({ value }) => new Promise(setImmediate).then(() => seen.push(value)));
    await until(() => seen.length > 0);
    await first.job.stop();
    expect(seen.length).toBeLessThan(20_000);
    await topics.admin.createPartitions({ topics: [{ name: topic, count: 2, assignments: null }] });
    await topics.ready(topic, 2);
    await topics.write(topic, ['beyond', { value: 'beyond', partition: 1 }]);
    await (
      await run(({ value }) => void seen.push(value))
    ).job.result;
    expect(seen).toEqual(numbered(0, 20_000));
  });

  test.each([
    [
      'has expired',
      (topic) => topics.write(topic, numbered(5, 10)).then(() => deleteBefore(topic, 8n)),
      'offsets 5 to 7 were deleted',
      ['8', '9'],
    ],
    [
      'belongs to an earlier topic of the name',
      (topic) => recreate(topic, numbered(100, 110)),
      'deleted and created again',
      numbered(100, 110),
    ],
  ])('a saved offset that %s is a gap', async (_, damage, problem, left) => {
    const { topic, env } = await checkpointedAt(5);
    await damage(topic);
    const gap = { code: 'KAFKA_GAP', message: expect.stringContaining(problem) };
    const failing = await follow(topic, {}, env);
    await expect(failing.job.result).rejects.toMatchObject(gap);
    expect(failing.values).toEqual([]);
    const { values, warnings } = await follow(topic, { onGap: 'skip' }, env);
    await until(() => values.length >= left.length);
    expect(values).toEqual(left);
    expect(warnings).toMatchObject([gap]);
  });

  test('a topic that is made anew mid-run is a gap', async () => {
    const topic = await topics.create();
    await topics.write(topic, ['old']);
    const { job, values } = await follow(topic);
    await until(() => values.length > 0);
    await recreate(topic, ['a', 'b']);
    await expect(job.result).rejects.toMatchObject({ code: 'KAFKA_GAP' });
    expect(values).toEqual(['old']);
  });

  test('retention that overtakes a slow job is a gap, so little was fetched ahead', async () => {
    const topic = await topics.create();
    await topics.write(topic, numbered(0, 20_000));
    const env = environment();
    let release;
    const held = new Promise((resolve) => (release = resolve));
    let started = false;
    env.addSource(source(topic, { batchBytes: 1000 })).addSink(() => ((started = true), held));
    const { job } = await launch(env);
    await until(() => started);
    await deleteBefore(topic, 15_000n);
    release();
    await expect(job.result).rejects.toMatchObject({
      code: 'KAFKA_GAP',
      message: expect.stringContaining('to 14999 were deleted'),
    });
  });
}
