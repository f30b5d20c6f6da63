import { outputTag, type BadRecord, type DataStream } from 'tidemark';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';

declare const words: DataStream<string>;
declare const mixed: DataStream<string | number>;

// The options of mapAsync and validate must not stop a stream from standing in for a wider one.
export const wider: DataStream<string | number> = words;

expectTypeOf(
  words.mapAsync(async (word) => word.length, {
    timeout: '1s',
    onTimeout: (word) => -word.length,
    retry: { retries: 1, ifResult: (length) => length === 0 },
    onBadRecord: outputTag<BadRecord<string>>('failed'),
  }),
).toEqualTypeOf<DataStream<number>>();
// @ts-expect-error The stand-in must be of the call's type.
words.mapAsync(async (word) => word.length, { timeout: 1, onTimeout: () => 'none' });
// @ts-expect-error The side output carries the record with its fault, and not the record alone.
words.mapAsync(async (word) => word, { onBadRecord: outputTag<string>('failed') });

expectTypeOf(words.validate(z.coerce.number())).toEqualTypeOf<DataStream<number>>();
expectTypeOf(mixed.validate((value) => typeof value === 'string')).toEqualTypeOf<
  DataStream<string>
>();
expectTypeOf(mixed.validate((value) => value !== 0)).toEqualTypeOf<DataStream<string | number>>();
