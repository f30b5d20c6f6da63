import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { outputTag, StreamEnvironment, type BadRecord } from 'tidemark';
import { bytes, csv, fileSink, fileSource, jsonLines, lines } from 'tidemark/connectors';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { tempDir } from '../../../../test/support/index.ts';
// Brokers are the only users of these, and they need a server.
import { encodeMessage, MessageReader } from '../../src/text/messages.ts';

const fileOf = (content) => join(tempDir({ input: content }), 'input');
const filesIn = (dir) =>
  readdirSync(dir)
    .sort()
    .map((name) => readFileSync(join(dir, name)));

test('bad records go to a side output with their file, line and cause, and good ones arrive', async () => {
  const path = fileOf('id,fare\na,1\nb,x\nc,-1\nd,2\n');
  const schema = z
    .object({ fare: z.number().positive('must be above 0') })
    .transform((ride) => ride.fare);
  const rejected = outputTag<BadRecord>('rejected');
  const env = new StreamEnvironment();
  const fares = env.addSource(
    fileSource(path, {
      format: csv({ columns: { fare: 'number' }, schema }),
      onBadRecord: rejected,
    }),
  );
  const bad = [];
  fares.getSideOutput(rejected).addSink((record) => void bad.push(record));
  expect(await fares.executeAndCollect()).toEqual([1, 2]);
  const message = (text) => expect.stringContaining(text);
  expect(bad).toEqual([
    {
      record: 'b,x',
      code: 'INVALID_CELL',
      origin: path,
      line: 3,
      message: message('"x" in column "fare"'),
    },
    {
      record: 'c,-1',
      code: 'INVALID_RECORD',
      origin: path,
      line: 4,
      message: message('fare: must be above 0'),
    },
  ]);
});

test('a schema that refuses a line fails the job, and an asynchronous one is a mistake', async () => {
  const read = (schema) =>
    new StreamEnvironment()
      .addSource(fileSource(fileOf('ab\nc\n'), { format: lines({ schema }) }))
      .executeAndCollect();
  await expect(read(z.string().min(2))).rejects.toThrow(/Line 2 of .*does not match the schema/);
  await expect(read(z.string().refine(async () => true))).rejects.toThrow('must be synchronous');
});

test('each file of a sink has one header', async () => {
  const dir = tempDir();
  const env = new StreamEnvironment();
  env
    .fromIterable([1, 2, 3].map((n) => ({ n })))
    .addSink(fileSink(dir, { format: csv<{ n: number }>(), rollBytes: 6 }));
  await env.execute();
  expect(filesIn(dir).map(String)).toEqual(['n\n1\n2\n', 'n\n3\n']);
});

test('bytes copies a file exactly', async () => {
  const data = Buffer.from(Array.from({ length: 300_000 }, (_, index) => (index * 7) % 256));
  const dir = tempDir();
  const env = new StreamEnvironment();
  env
    .addSource(fileSource(fileOf(data), { format: bytes() }))
    .addSink(fileSink(dir, { format: bytes() }));
  await env.execute();
  expect(Buffer.concat(filesIn(dir)).equals(data)).toBe(true);
});

test('a message is read whole, and a bad one is placed', () => {
  const read = (format, message) =>
    new MessageReader({ signal: new AbortController().signal } as never, {
      format,
      maxRecordBytes: 20,
      onBadRecord: 'fail',
    }).decode(Buffer.from(message), () => 'orders offset 7');
  for (const [format, value] of [
    [lines(), 'a\nb'],
    [lines(), ''],
    [jsonLines(), { a: [1] }],
    [jsonLines({ arrays: true }), 1],
    [csv(), { a: '1', b: 'x\ny' }],
    [bytes(), Buffer.from([255, 10, 0])],
  ] as const) {
    expect(read(format, encodeMessage<unknown>(format, value))).toEqual([value]);
  }
  expect(read(jsonLines(), '{\n "a": 1\n}')).toEqual([{ a: 1 }]);
  expect(() => read(jsonLines(), '{')).toThrow('The message at orders offset 7 is not valid JSON');
  expect(() => read(lines(), 'x'.repeat(21))).toThrow('longer than 20 bytes');
});
