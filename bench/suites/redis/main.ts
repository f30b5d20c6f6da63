/** The Redis source and sink, each beside a loop over the same client and the same server. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { StreamEnvironment } from 'tidemark';
import { jsonLines } from 'tidemark/connectors';
import { redisSink, redisSource, type RedisFields } from 'tidemark/connectors/redis';
import { startRedis } from '../../../test/support/servers/redis.ts';
import { compare, Digest, printTable, verdict } from '../../harness/index.ts';

// Enough that a job's start, which the bare client's open connection is spared, counts for little.
const ENTRIES = 250_000;
const BATCH = 1000;

interface Page {
  readonly messages: { id: string; message: RedisFields }[];
}

const redis = await startRedis();
const { url } = redis;
// No timer for each command, which would slow the bare client down.
const client = redis.client.withCommandOptions({ timeout: undefined });
const scratch = mkdtempSync(join(tmpdir(), 'tidemark-bench-'));
const records = Array.from({ length: ENTRIES }, (_, n) => ({
  n: String(n),
  user: `user-${n % 997}`,
  page: '/cart',
}));
let runs = 0;

const checkpointed = () =>
  new StreamEnvironment({ checkpoints: { dir: join(scratch, String(runs++)), interval: '1s' } });

async function bareWrite(stream: string, entries: readonly RedisFields[]): Promise<void> {
  for (let at = 0; at < entries.length; at += BATCH) {
    await Promise.all(
      entries.slice(at, at + BATCH).map((fields) => client.xAdd(stream, '*', fields)),
    );
  }
}

async function bareRead(key: string, numberOf: (fields: RedisFields) => number, group?: string) {
  const digest = new Digest();
  if (group) await client.xGroupCreate(key, group, '0');
  for (let id = '0'; digest.count < ENTRIES;) {
    const reply = group
      ? await client.xReadGroup(group, 'bare', { key, id: '>' }, { COUNT: BATCH })
      : await client.xRead({ key, id }, { COUNT: BATCH });
    const [{ messages }] = reply as unknown as [Page];
    for (const { message } of messages) digest.add(numberOf(message));
    id = messages.at(-1)!.id;
    if (group)
      await client.xAck(
        key,
        group,
        messages.map((each) => each.id),
      );
  }
  return digest;
}

async function jobRead(stream: string, groupId?: string) {
  const digest = new Digest();
  const env = checkpointed();
  const format = stream === 'json' ? jsonLines<RedisFields>() : undefined;
  env
    .addSource(redisSource({ url, stream, groupId, format, stopAt: 'latest', batchSize: BATCH }))
    .addSink(({ value }) => digest.add(Number(value.n)));
  await env.execute();
  return digest;
}

async function jobWrite(stream: string): Promise<void> {
  const env = checkpointed();
  env.fromIterable(records).addSink(redisSink({ url, stream, batchSize: BATCH }));
  await env.execute();
}

/** Digests the stream in the server, which costs both writers the same, and little. */
async function written(write: (stream: string) => Promise<void>) {
  await write('out');
  const script = `local hash = 0
    for _, entry in ipairs(redis.call('XRANGE', 'out', '-', '+')) do hash = (hash * 31 + entry[2][2]) % 2147483647 end
    return {hash, redis.call('XLEN', 'out'), redis.call('UNLINK', 'out')}`;
  return client.eval(script);
}

const fromFields = (fields: RedisFields) => Number(fields.n);
const fromJson = ({ data }: RedisFields) => fromFields(JSON.parse(data!) as RedisFields);
const cases = {
  'source, fields': { bare: () => bareRead('fields', fromFields), job: () => jobRead('fields') },
  'source, JSON': { bare: () => bareRead('json', fromJson), job: () => jobRead('json') },
  'source in a group, acknowledged': {
    bare: () => bareRead('fields', fromFields, `group-${runs++}`),
    job: () => jobRead('fields', `group-${runs++}`),
  },
  sink: {
    bare: () => written((stream) => bareWrite(stream, records)),
    job: () => written(jobWrite),
  },
};

try {
  await bareWrite('fields', records);
  await bareWrite(
    'json',
    records.map((record) => ({ data: JSON.stringify(record) })),
  );
  const rows = [];
  for (const [title, contenders] of Object.entries(cases)) {
    const { bare, job } = await compare(contenders, { rounds: 3, patience: 2000 });
    const ratio = bare.median / job.median;
    const rates = [bare, job].map(({ median }) => (ENTRIES / median).toFixed(0));
    rows.push([title, ...rates, ratio.toFixed(2), verdict('0.7', ratio >= 0.7)]);
  }
  printTable(
    ['Redis Streams', 'bare client, k/s', 'Tidemark, k/s', '× bare client', 'target'],
    rows,
  );
} finally {
  await redis.stop();
  rmSync(scratch, { recursive: true });
}
