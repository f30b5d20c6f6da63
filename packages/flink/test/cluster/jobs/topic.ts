/** Copies a topic to files. Its subtasks exchange nothing, so Flink restarts each by itself. */
import { defineJob } from 'tidemark';
import { fileSink, lines } from 'tidemark/connectors';
import { kafkaSource } from 'tidemark/connectors/kafka';

export default defineJob((env, { brokers = '', topic = '' }) => {
  env
    .addSource(kafkaSource({ brokers, topic, format: lines(), groupId: 'job' }))
    .map(({ value }) => value!)
    .addSink(fileSink('out/copy'));
});
