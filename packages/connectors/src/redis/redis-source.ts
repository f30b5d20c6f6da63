import type { Source, SourceContext } from 'tidemark';
import { Connection, loadClient } from './connection.ts';
import type { RedisEntry, RedisFields } from './entries.ts';
import { GroupReader, type GroupPosition } from './group-reader.ts';
import { sourceSettings, type RedisSourceOptions } from './source-options.ts';
import { readStream, type StreamPosition } from './stream-reader.ts';

/**
 * Reads a Redis stream, in order, and resumes from checkpoints. With a `groupId` it acknowledges each
 * entry once a completed checkpoint holds its effects, and never before. Needs Redis 7 and the
 * package `redis`.
 */
export function redisSource<T = RedisFields>(
  options: RedisSourceOptions<T>,
): Source<RedisEntry<T>> {
  const settings = sourceSettings(options);
  const { group } = settings;
  return {
    name: `redis ${settings.stream}`,
    // What is claimed may be in the last checkpoint of the consumer that it was taken from.
    guarantee: settings.claimAfter === undefined ? 'exactly-once' : 'at-least-once',
    async run(ctx) {
      const library = await loadClient(settings.owner);
      if (ctx.signal.aborted) return;
      const reads = new Connection(library, settings);
      ctx.signal.addEventListener('abort', () => reads.close());
      try {
        if (group === undefined) {
          return await readStream(
            ctx as SourceContext<RedisEntry<T>, StreamPosition>,
            settings,
            reads,
          );
        }
        // It outlives `run`, for the last checkpoint.
        const acknowledgements = new Connection(library, settings);
        ctx.onClose(() => acknowledgements.close());
        const member = ctx as SourceContext<RedisEntry<T>, GroupPosition>;
        await new GroupReader(member, { ...settings, group }, { reads, acknowledgements }).run();
      } finally {
        reads.close();
      }
    },
  };
}
