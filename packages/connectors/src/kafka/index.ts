export { kafkaSink, type KafkaSinkOptions } from './sink/kafka-sink.ts';
export { kafkaSource } from './source/kafka-source.ts';
export type { KafkaMessage, KafkaSourceOptions } from './source/options.ts';
