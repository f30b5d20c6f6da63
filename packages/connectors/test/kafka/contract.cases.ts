import { instancesChannel } from '@platformatic/kafka';
import { kafkaSink } from 'tidemark/connectors/kafka';
import { checkSink, checkSource } from 'tidemark/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { broker, source, topics, valuesOf } from './fixture.ts';

const records = ['one', 'zwö', 'three', '四'];

/** Counts the connector's open sockets. Those of the tests' own clients have an owner. */
function watchSockets() {
  const made = [];
  const note = ({ type, instance }) => type === 'connection' && made.push(instance);
  instancesChannel.subscribe(note);
  onTestFinished(() => instancesChannel.unsubscribe(note));
  return () => {
    const own = made.filter(({ ownerId }) => ownerId === undefined);
    expect(own).not.toEqual([]);
    return own.filter(({ socket }) => !socket.destroyed).length;
  };
}

export function contractCases() {
  test.each(['latest', 'never'])('kafkaSource keeps its contract (stopAt: %s)', async (stopAt) => {
    const topic = await topics.create(3);
    await topics.write(
      topic,
      records.map((value, index) => ({ value, partition: index % 3 })),
    );
    const openResources = watchSockets();
    const report = await checkSource({
      records,
      endless: stopAt === 'never',
      timeout: '20s',
      select: ({ value }) => value,
      create: () => ({ source: () => source(topic, { stopAt, groupId: topic }), openResources }),
    });
    const kept = ['delivery', 'clean-up', 'backpressure', 'cancellation', 'resume'];
    expect(report).toEqual({ kept, skipped: {} });
  });

  test('kafkaSink keeps its contract', async () => {
    const openResources = watchSockets();
    const report = await checkSink({
      records,
      timeout: '20s',
      async create() {
        const topic = await topics.create(2);
        let resume;
        return {
          sink: () => kafkaSink({ brokers: broker.address, topic }),
          read: async () => valuesOf(await topics.read(topic)),
          stall: () => (resume = broker.stall()),
          close: () => resume?.(),
          openResources,
        };
      },
    });
    expect(report.kept).toEqual(
      expect.arrayContaining([
        'delivery',
        'recovery',
        'rescaling',
        'backpressure',
        'cancellation',
        'clean-up',
      ]),
    );
  });
}
