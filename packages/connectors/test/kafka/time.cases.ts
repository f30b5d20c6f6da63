import { WatermarkStrategy } from 'tidemark';
import { expect, test } from 'vitest';
import { until } from '../../../../test/support/index.ts';
import { environment, launch, source, topics } from './fixture.ts';

const inOrder = () => WatermarkStrategy.forMonotonousTimestamps();

const stamped = (partition, from, to) =>
  Array.from({ length: to - from }, (_, i) => ({
    partition,
    value: 'x',
    timestamp: BigInt(from + i),
  }));

/** Notes what one writer sees of event time. `hold` may return backpressure. */
async function watch(topic, watermarks, { parallelism = 1, hold = () => {} } = {}) {
  const env = environment({ parallelism, watermarkInterval: '20ms' });
  const seen = { count: 0, late: 0, watermark: -Infinity };
  env.addSource(source(topic, { batchBytes: 20_000 }), { watermarks }).addSink({
    parallel: false,
    createWriter: () => ({
      write(_, timestamp) {
        seen.count++;
        if (timestamp <= seen.watermark) seen.late++;
        return hold();
      },
      writeWatermark: (watermark) => void (seen.watermark = watermark),
    }),
  });
  await launch(env);
  return seen;
}

export function timeCases() {
  test('each partition has its own watermark, and an empty one holds time back', async () => {
    const topic = await topics.create(3);
    await topics.write(topic, [...stamped(0, 5000, 8000), ...stamped(1, 0, 3000)]);
    const seen = await watch(topic, inOrder());
    await until(() => seen.count === 6000);
    expect(seen.watermark).toBe(-Infinity);
    await topics.write(topic, stamped(2, 4000, 4001));
    await until(() => seen.watermark > -Infinity);
    expect(seen).toEqual({ count: 6001, late: 0, watermark: 2998 });
  });

  test('a subtask without partitions goes idle, and ends nothing', async () => {
    const topic = await topics.create();
    await topics.write(topic, stamped(0, 0, 100));
    const seen = await watch(topic, inOrder(), { parallelism: 3 });
    await until(() => seen.watermark === 98);
    await topics.write(topic, stamped(0, 100, 200));
    await until(() => seen.watermark === 198);
    expect(seen).toEqual({ count: 200, late: 0, watermark: 198 });
  });

  test.each([
    [100, 200],
    [200, 100],
  ])('when all go idle, time stands at the latest of them (%i, %i)', async (a, b) => {
    const topic = await topics.create(3);
    await topics.write(topic, [...stamped(0, 0, a), ...stamped(1, 0, b)]);
    const seen = await watch(topic, inOrder().withIdleness('500ms'));
    await until(() => seen.watermark >= 198);
    expect(seen).toEqual({ count: 300, late: 0, watermark: 198 });
  });

  test('backpressure far beyond the idle timeout makes nothing late or double', async () => {
    const topic = await topics.create(2);
    await topics.write(topic, [...stamped(0, 10_000, 20_000), ...stamped(1, 0, 10_000)]);
    const groups = (await topics.admin.listGroups()).size;
    let calls = 0;
    // The stall is what is tested, and not a wait for something else.
    const hold = () => (++calls === 1500 ? new Promise((go) => setTimeout(go, 2500)) : undefined);
    const seen = await watch(topic, inOrder().withIdleness('1s'), { hold });
    await until(() => seen.watermark >= 19_998);
    expect(seen).toEqual({ count: 20_000, late: 0, watermark: 19_998 });
    // No group was joined, so no stall of any length can end a session.
    expect((await topics.admin.listGroups()).size).toBe(groups);
  });

  test('alignment holds back a partition that is ahead, while the other goes on', async () => {
    const topic = await topics.create(2);
    await topics.write(topic, [...stamped(0, 100_000, 110_000), ...stamped(1, 0, 10_000)]);
    const seen = await watch(topic, inOrder().withWatermarkAlignment('group', '1s'));
    await until(() => seen.watermark === 9998);
    expect(seen.count).toBeLessThan(15_000);
    await topics.write(topic, stamped(1, 110_000, 110_001));
    await until(() => seen.count === 20_001);
    expect(seen.late).toBe(0);
  });
}
