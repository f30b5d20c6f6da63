import type { Source } from 'tidemark';
import { loadClient } from '../cluster/client.ts';
import { sourceSettings, type KafkaMessage, type KafkaSourceOptions } from './options.ts';
import type { PartitionPosition } from './positions.ts';
import { TopicReader } from './topic-reader.ts';

/**
 * Reads the committed messages of Kafka topics. Each partition is a split with its own watermark,
 * and its offset is kept in the job's checkpoints, so a restore resumes at the exact message.
 * Needs the package `@platformatic/kafka`.
 */
export function kafkaSource<T = string, K = string>(
  options: KafkaSourceOptions<T, K>,
): Source<KafkaMessage<NoInfer<T>, NoInfer<K>>> {
  const settings = sourceSettings(options);
  const source: Source<KafkaMessage<T, K>, PartitionPosition> = {
    name: `kafka ${settings.topics.join(', ')}`,
    guarantee: 'exactly-once',
    parallel: true,
    async run(ctx) {
      const client = await loadClient('kafkaSource');
      if (!ctx.signal.aborted) await new TopicReader(ctx, settings, client).run();
    },
  };
  return source;
}
