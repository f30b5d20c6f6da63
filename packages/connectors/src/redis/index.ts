export type { RedisEntry, RedisFields } from './entries.ts';
export { redisSink, type RedisSinkOptions } from './redis-sink.ts';
export { redisSource } from './redis-source.ts';
export type { RedisSourceOptions } from './source-options.ts';
