import { outputTag, StreamEnvironment, type BadRecord } from 'tidemark';
import { csv, fileSink, fileSource, jsonLines, lines, tsv, type Format } from 'tidemark/connectors';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';

const rides = csv({ columns: { id: 'string', fare: 'number?', day: 'date' } });
expectTypeOf(rides).toEqualTypeOf<Format<{ id: string; fare: number | null; day: Date }>>();
expectTypeOf(tsv()).toEqualTypeOf<Format<Record<string, string>>>();

const schema = z.object({ n: z.number(), s: z.string() });
expectTypeOf(csv({ columns: { n: 'number' }, schema })).toEqualTypeOf<
  Format<{ n: number; s: string }>
>();
expectTypeOf(jsonLines({ schema })).toEqualTypeOf<Format<{ n: number; s: string }>>();
expectTypeOf(lines({ schema: z.string().transform(Number) })).toEqualTypeOf<Format<number>>();

const env = new StreamEnvironment();
env
  .addSource(fileSource('in', { format: rides, onBadRecord: outputTag<BadRecord>('bad') }))
  .map((ride) => ({ year: ride.day.getFullYear() }))
  .addSink(fileSink('out', { format: csv() }));

// @ts-expect-error Lines are strings.
env.fromIterable([1]).addSink(fileSink('out', { format: lines() }));
// @ts-expect-error There is no such type.
csv({ columns: { a: 'float' } });
