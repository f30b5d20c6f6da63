import { TidemarkError, type Sink, type SinkContext, type SinkWriter } from 'tidemark';
import { Outbox } from '../network/outbox.ts';
import { OptionReader, show } from '../options.ts';
import { encodeMessage } from '../text/messages.ts';
import { Connection, loadClient, type Command } from './connection.ts';
import type { RedisFields } from './entries.ts';
import {
  connectionSettings,
  payloadOf,
  SHARED_OPTIONS,
  type PayloadOptions,
  type RedisOptions,
} from './options.ts';

/** The options of {@link redisSink}. */
export interface RedisSinkOptions<T = RedisFields> extends RedisOptions, PayloadOptions<T> {
  /** Trims the stream to about this many entries, whether read or not. Default: no trimming. */
  readonly maxLength?: number;
  /** The most entries to send at a time. Default: 1000. */
  readonly batchSize?: number;
}

const OWNER = 'redisSink';
const BATCH_BYTES = 1024 * 1024;

/**
 * Adds each record to a Redis stream. A checkpoint waits until Redis has confirmed all before it;
 * a restore or a lost reply may add some twice. Without a `format`, a record is an object of
 * strings, which become the entry's fields. Needs the package `redis`.
 */
export function redisSink<T = RedisFields>(options: RedisSinkOptions<T>): Sink<T> {
  const reader = new OptionReader(OWNER, options, [...SHARED_OPTIONS, 'maxLength', 'batchSize']);
  const settings = connectionSettings(OWNER, reader, options);
  const payload = payloadOf<T>(OWNER, reader, options);
  const maxLength = reader.integer('maxLength', 1, Infinity, Infinity);
  const batchSize = reader.integer('batchSize', 1, 100_000, 1000);
  const trim = maxLength === Infinity ? [] : ['MAXLEN', '~', String(maxLength)];
  const head = ['XADD', settings.stream, ...trim, '*'];
  const commandFor = (value: T): Command =>
    payload
      ? [...head, payload.field, encodeMessage(payload.format, value)]
      : withFields(head, value);
  return {
    name: `redis ${settings.stream}`,
    guarantee: 'at-least-once',
    async createWriter(ctx) {
      const connection = new Connection(await loadClient(OWNER), settings);
      return createWriter(ctx, connection, batchSize, commandFor);
    },
  };
}

function createWriter<T>(
  ctx: SinkContext,
  connection: Connection,
  batchSize: number,
  commandFor: (value: T) => Command,
): SinkWriter<T> {
  async function send(commands: Command[]): Promise<void> {
    await connection.persist(ctx, () => connection.atomically(commands));
    // Nothing may take a write that was broken off for one that is done.
    ctx.signal.throwIfAborted();
  }

  const fail = (error: unknown) => ctx.signal.aborted || ctx.fail(error);
  const outbox = new Outbox({ bytes: BATCH_BYTES, count: batchSize }, send, fail);
  return {
    write(value) {
      const command = commandFor(value);
      let bytes = 0;
      for (const part of command) bytes += part.length;
      return outbox.add(command, bytes);
    },
    flush: () => outbox.flush(),
    close: () => connection.close(),
  };
}

const LONE_SURROGATE = /\p{Cs}/u;

const isText = (part: unknown): part is string =>
  typeof part === 'string' && !LONE_SURROGATE.test(part);

function withFields(head: readonly string[], record: unknown): Command {
  const isObject = typeof record === 'object' && record !== null && !Array.isArray(record);
  const names = isObject ? Object.keys(record) : [];
  if (names.length === 0) throw notFields(record);
  const command = head.slice();
  for (const name of names) {
    const value = (record as Record<string, unknown>)[name];
    if (!isText(name) || !isText(value)) throw notFields(record);
    command.push(name, value);
  }
  return command;
}

const notFields = (record: unknown) =>
  new TidemarkError(
    'UNWRITABLE_RECORD',
    `${OWNER} cannot write ${show(record)} as an entry's fields, which are one or more strings of whole characters. Convert the values, or set a format such as jsonLines().`,
    { retryable: false },
  );
