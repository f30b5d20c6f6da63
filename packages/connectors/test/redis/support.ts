import { connect, type Socket } from 'node:net';
import { StreamEnvironment, type Source } from 'tidemark';
import type { RedisEntry } from 'tidemark/connectors/redis';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { loopbackServer, tempDir, until } from '../../../../test/support/index.ts';
import { startRedis, type RedisServer } from '../../../../test/support/servers/redis.ts';

const silent = { info() {}, warn() {}, error() {} };

/** One server for the calling file's tests. */
export function sharedRedis(): RedisServer {
  const redis = {} as RedisServer;
  beforeAll(async () => void Object.assign(redis, await startRedis()));
  afterAll(() => redis.stop());
  return redis;
}

export async function ownRedis(flags: readonly string[] = []): Promise<RedisServer> {
  const redis = await startRedis(flags);
  onTestFinished(() => redis.stop());
  return redis;
}

export const range = (from: number, to: number) =>
  Array.from({ length: to - from + 1 }, (_, index) => from + index);

let streams = 0;

/** A new stream, in which entry n has the ID 1-n and the field n. */
export function streamOn({ client, url }: RedisServer) {
  const stream = `stream-${streams++}`;
  return {
    stream,
    at: { url, stream },
    add: (from: number, to = from) =>
      Promise.all(range(from, to).map((n) => client.xAdd(stream, `1-${n}`, { n: String(n) }))),
    pending: async () => (await client.xPending(stream, 'g')).pending,
    /** Leaves entries pending with a consumer of the group g, as a crash would. */
    deliverTo: async (consumer: string, count: number) => {
      await client.xGroupCreate(stream, 'g', '0');
      await client.xReadGroup('g', consumer, { key: stream, id: '>' }, { COUNT: count });
    },
  };
}

/** An environment that checkpoints only when asked, never restarts, and logs nothing. */
export const environment = (dir: string | false = tempDir()) =>
  new StreamEnvironment({
    checkpoints: dir ? { dir, interval: '1h' } : undefined,
    restart: { strategy: 'none' },
    logger: silent,
  });

/** Starts a job that notes each entry's field n. */
export async function read(source: Source<RedisEntry>, dir?: string | false) {
  const env = environment(dir);
  const seen: number[] = [];
  const warnings: Record<string, string> = {};
  env
    .addSource(source)
    .uid('source')
    .addSink(({ value }) => void seen.push(Number(value.n)));
  const job = await env.start();
  job.result.catch(() => {});
  job.events.subscribe((event) => {
    if (event.type === 'warning') warnings[event.code] = event.message;
  });
  onTestFinished(() => job.cancel());
  const got = (count: number) => Promise.race([until(() => seen.length >= count), job.result]);
  return { job, seen, warnings, got };
}

export const blockedClients = async ({ client }: RedisServer) =>
  Number(/blocked_clients:(\d+)/.exec(await client.info('clients'))![1]);

/** Stands between a connector and the server, to lose what a test chooses and say nothing. */
export async function proxyTo({ port }: RedisServer) {
  const faults = { dropRequest: (_text: string) => false, dropReply: (_text: string) => false };
  const relay = (from: Socket, to: Socket, drop: (text: string) => boolean) => {
    let cut = false;
    from.setNoDelay().on('error', () => {});
    from.on('data', (data) => (cut ||= drop(data.toString('latin1'))) || to.write(data));
    from.on('close', () => to.destroy());
  };
  const server = await loopbackServer((near) => {
    const far = connect(port, '127.0.0.1');
    relay(near, far, (text) => faults.dropRequest(text));
    relay(far, near, (text) => faults.dropReply(text));
  });
  return Object.assign(faults, {
    url: `redis://127.0.0.1:${server.address.port}`,
    open: () => server.connections.filter((socket) => !socket.destroyed).length,
  });
}

/** Matches the first text that holds `part`, and no later one. */
export function firstWith(part: string): (text: string) => boolean {
  let done = false;
  return (text) => !done && (done = text.includes(part));
}
