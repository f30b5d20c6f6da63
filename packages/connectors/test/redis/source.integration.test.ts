import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { outputTag, type BadRecord } from 'tidemark';
import { bytes, jsonLines } from 'tidemark/connectors';
import { redisSource } from 'tidemark/connectors/redis';
import { describe, expect, test } from 'vitest';
import { tempDir, until } from '../../../../test/support/index.ts';
import { freePort } from '../../../../test/support/servers/redis.ts';
import {
  blockedClients,
  environment,
  firstWith,
  ownRedis,
  proxyTo,
  range,
  read,
  sharedRedis,
  streamOn,
} from './support.ts';

const redis = sharedRedis();
const all = (options) =>
  environment(false)
    .addSource(redisSource({ stopAt: 'latest', ...options }))
    .executeAndCollect();
const valuesOf = async (options) => (await all(options)).map(({ value }) => value);

describe('position', () => {
  test("'latest' is fixed once: nothing is missed between reads, or after an early crash", async () => {
    const { at, add } = streamOn(redis);
    await add(1, 3);
    const dir = tempDir();
    const source = redisSource({ ...at, startFrom: 'latest', batchSize: 1 });
    const first = await read(source, dir);
    let stored = false;
    first.job.events.subscribe((event) => (stored ||= event.type === 'checkpoint'));
    await until(() => stored);
    await first.job.cancel();
    await add(4, 5);
    const second = await read(source, dir);
    for (const n of range(6, 30)) await add(n);
    await second.got(27);
    expect([first.seen, second.seen]).toEqual([[], range(4, 30)]);
  });

  test('IDs compare as two 64-bit integers', async () => {
    const { at, add, stream } = streamOn(redis);
    await add(1, 10);
    const ids = async (startFrom) =>
      (await all({ ...at, startFrom, batchSize: 1 })).map(({ id }) => id);
    expect(await ids('1-8')).toEqual(['1-9', '1-10']);
    const huge = ['18446744073709551614-9007199254740992', '18446744073709551614-9007199254740993'];
    for (const id of huge) await redis.client.xAdd(stream, id, { n: '0' });
    expect(await ids('1-10')).toEqual(huge);
  });

  test("stopAt: 'latest' keeps its end through a restore", async () => {
    const { at, add } = streamOn(redis);
    await add(1, 5);
    const dir = tempDir();
    const proxy = await proxyTo(redis);
    proxy.dropRequest = (text) => text.includes('(1-2');
    const first = await read(
      redisSource({ ...at, url: proxy.url, stopAt: 'latest', batchSize: 2 }),
      dir,
    );
    await first.got(2);
    await first.job.stop();
    await add(6, 9);
    const second = await read(redisSource({ ...at, stopAt: 'latest', batchSize: 2 }), dir);
    await second.job.result;
    expect([first.seen, second.seen]).toEqual([
      [1, 2],
      [3, 4, 5],
    ]);
  });

  test('a stream that does not exist is empty, and is waited for', async () => {
    const { at, add } = streamOn(redis);
    expect(await all(at)).toEqual([]);
    const { seen, got } = await read(redisSource(at));
    await until(() => blockedClients(redis));
    await add(1);
    await got(1);
    expect(seen).toEqual([1]);
  });
});

describe('gaps', () => {
  /** Reads 3 of 10 entries and stops. */
  async function stoppedEarly() {
    const stream = streamOn(redis);
    const dir = tempDir();
    await stream.add(1, 3);
    const { job, got } = await read(redisSource(stream.at), dir);
    await got(3);
    await job.stop();
    await stream.add(4, 10);
    const resume = (options = {}) =>
      read(redisSource({ ...stream.at, batchSize: 2, ...options }), dir);
    return { ...stream, resume };
  }

  test.each([
    [4, '3 entries', range(7, 11)],
    [0, '7 entries', [11]],
  ])('trimming to %i while the job is down is reported', async (keep, lost, rest) => {
    const { stream, add, resume } = await stoppedEarly();
    await redis.client.xTrim(stream, 'MAXLEN', keep);
    await expect((await resume()).job.result).rejects.toMatchObject({
      code: 'REDIS_GAP',
      message: expect.stringContaining(`lost ${lost} after 1-3`),
    });
    const skipping = await resume({ onGap: 'skip' });
    await add(11);
    await skipping.got(rest.length);
    await skipping.job.stop();
    expect(skipping.seen).toEqual(rest);
    expect(skipping.warnings.REDIS_GAP).toContain(lost);
    // The gap is behind it now.
    await add(12);
    const after = await resume();
    await after.got(1);
    expect(after.seen).toEqual([12]);
  });

  test('trimming exactly what was read is no gap', async () => {
    const { stream, resume } = await stoppedEarly();
    await redis.client.xTrim(stream, 'MAXLEN', 7);
    const { seen, got } = await resume();
    await got(7);
    expect(seen).toEqual(range(4, 10));
  });

  test('an unread entry deleted from the middle is reported; one deleted before the start is not', async () => {
    const { stream, at, resume } = await stoppedEarly();
    await redis.client.xDel(stream, '1-6');
    await expect((await resume()).job.result).rejects.toThrow('lost 1 entry');
    expect(await all({ ...at, batchSize: 2 })).toHaveLength(9);
  });

  test('a stream that was deleted and made anew is reported', async () => {
    const { stream, add, resume } = await stoppedEarly();
    await redis.client.del(stream);
    await add(1, 2);
    await expect((await resume()).job.result).rejects.toThrow('was deleted');
    const { seen, got } = await resume({ onGap: 'skip' });
    await got(2);
    expect(seen).toEqual([1, 2]);
  });
});

describe('entries', () => {
  test("fields are kept whatever their names, and the ID's time is the timestamp", async () => {
    const { at, stream } = streamOn(redis);
    await redis.client.sendCommand([
      'XADD',
      stream,
      '1234-0',
      '__proto__',
      'é\uFFFD',
      'toString',
      '',
    ]);
    const found = await environment(false)
      .addSource(redisSource({ ...at, stopAt: 'latest' }))
      .process({
        processElement: ({ value }, ctx, out) =>
          out.collect([ctx.timestamp, Object.entries(value)]),
      })
      .executeAndCollect();
    expect(found).toEqual([
      [
        1234,
        [
          ['__proto__', 'é\uFFFD'],
          ['toString', ''],
        ],
      ],
    ]);
  });

  test.each([undefined, 'g'])(
    'binary data amid text arrives whole and once (group %s)',
    async (groupId) => {
      const { at, stream } = streamOn(redis);
      const sent = [[], [97], [255, 0], [98], [0xef, 0xbf, 0xbd]];
      for (const data of sent) await redis.client.xAdd(stream, '*', { data: Buffer.from(data) });
      const values = await valuesOf({ ...at, groupId, format: bytes() });
      expect(values.map((value) => [...(value as Uint8Array)])).toEqual(sent);
    },
  );

  test('a format decodes one field', async () => {
    const { at, stream } = streamOn(redis);
    await redis.client.xAdd(stream, '*', { raw: Buffer.of(255, 0), data: '{\n"a": 1}' });
    expect(await valuesOf({ ...at, format: jsonLines() })).toEqual([{ a: 1 }]);
    const [raw] = await valuesOf({ ...at, format: bytes(), field: 'raw' });
    expect([...(raw as Uint8Array)]).toEqual([255, 0]);
  });

  test.each([
    ['INVALID_JSON', ['data', '{'], { format: jsonLines() }],
    ['INVALID_ENTRY', ['other', '1'], { format: jsonLines() }],
    ['INVALID_ENTRY', ['data', '1', 'data', '2'], { format: jsonLines() }],
    ['INVALID_ENTRY', ['data', '1', 'data', '2'], {}],
    ['INVALID_ENCODING', ['data', Buffer.of(255)], {}],
    ['RECORD_TOO_LARGE', ['data', '1'.repeat(20)], { maxRecordBytes: 10 }],
    ['RECORD_TOO_LARGE', ['data', '1'.repeat(20)], { maxRecordBytes: 10, format: jsonLines() }],
  ])('%s follows the bad-record policy (%#)', async (code, fields, options) => {
    const { at, stream, pending } = streamOn(redis);
    await redis.client.sendCommand(['XADD', stream, '1-1', ...fields]);
    await redis.client.xAdd(stream, '1-2', { data: '7' });
    await expect(all({ ...at, ...options })).rejects.toMatchObject({
      code,
      message: expect.stringContaining(`${stream} 1-1`),
    });
    const tag = outputTag<BadRecord>('bad');
    const bad: BadRecord[] = [];
    const entries = environment().addSource(
      redisSource({
        ...at,
        ...(options as object),
        groupId: 'g',
        stopAt: 'latest',
        onBadRecord: tag,
      }),
    );
    entries.getSideOutput(tag).addSink((record) => void bad.push(record));
    expect(await entries.executeAndCollect()).toMatchObject([{ id: '1-2' }]);
    expect(bad).toMatchObject([{ code, origin: `${stream} 1-1` }]);
    expect(await pending()).toBe(0);
  });
});

describe('connections', () => {
  test('a silent cut is noticed, and the read is repeated', async () => {
    const { at, add } = streamOn(redis);
    await add(1, 6);
    const proxy = await proxyTo(redis);
    proxy.dropReply = firstWith('1-4');
    const source = redisSource({ ...at, url: proxy.url, batchSize: 2, replyTimeout: '500ms' });
    const { seen, got, warnings } = await read(source);
    await got(6);
    expect(seen).toEqual(range(1, 6));
    expect(warnings.REDIS_RETRYING).toContain('no answer in 500 ms');
  });

  test('a password and a database come from the URL, and no error shows the password', async () => {
    const { client, port } = await ownRedis();
    await client.select(2);
    await client.xAdd('s', '*', { n: '1' });
    await client.set('text', 'x');
    await client.sendCommand(['ACL', 'SETUSER', 'ann', 'on', '>p@ss', '~*', '+@all']);
    const at = (password) => ({ url: `redis://ann:${password}@127.0.0.1:${port}/2`, stream: 's' });
    expect(await valuesOf(at('p%40ss'))).toEqual([{ n: '1' }]);
    const error = await all(at('sesame')).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'REDIS_REFUSED', retryable: false });
    expect(error.message).toMatch(/WRONGPASS.*password in the url/);
    expect(error.message).not.toContain('sesame');
    await expect(all({ ...at('p%40ss'), stream: 'text' })).rejects.toThrow(
      'a key that holds a stream',
    );
  });

  test('TLS options are passed on, and a certificate that is not trusted is refused', async () => {
    const dir = tempDir();
    const [key, cert] = [join(dir, 'key.pem'), join(dir, 'cert.pem')];
    const request =
      'req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
    execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', cert], {
      stdio: 'pipe',
    });
    const port = await freePort();
    const files = ['--tls-key-file', key, '--tls-cert-file', cert];
    const { client } = await ownRedis([
      '--tls-port',
      `${port}`,
      '--tls-auth-clients',
      'no',
      ...files,
    ]);
    await client.xAdd('s', '*', { n: '1' });
    const at = { url: `rediss://127.0.0.1:${port}`, stream: 's' };
    expect(await valuesOf({ ...at, tls: { ca: readFileSync(cert) } })).toEqual([{ n: '1' }]);
    const plain = { ...at, url: `redis://127.0.0.1:${port}` };
    expect(await valuesOf({ ...plain, tls: { ca: readFileSync(cert) } })).toEqual([{ n: '1' }]);
    for (const untrusting of [at, { ...plain, tls: true }]) {
      await expect(all(untrusting)).rejects.toMatchObject({
        code: 'REDIS_REFUSED',
        message: expect.stringContaining('self-signed certificate'),
      });
    }
  });
});
