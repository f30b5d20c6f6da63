import { once } from 'node:events';
import { connect } from 'node:net';
import { connect as connectSecure, createServer as createSecureServer } from 'node:tls';
import { StreamEnvironment } from 'tidemark';
import { jsonLines, socketServerSource, socketSink, socketSource } from 'tidemark/connectors';
import { checkSource } from 'tidemark/testkit';
import { describe, expect, onTestFinished, test } from 'vitest';
import { loopbackCertificate } from '../../../test/support/certificate.ts';
import { loopbackServer, until } from '../../../test/support/index.ts';

const quiet = { info() {}, warn() {}, error() {} };

async function listen(options = {}, sink = (_record) => {}) {
  const run = { records: [], warnings: [] };
  const env = new StreamEnvironment({ logger: quiet });
  const onListening = (address) => (run.address = address);
  env.addSource(socketServerSource({ port: 0, onListening, ...options })).addSink((record) => {
    run.records.push(record);
    return sink(record);
  });
  run.job = await env.start();
  run.job.events.subscribe((event) => event.type === 'warning' && run.warnings.push(event.code));
  onTestFinished(() => run.job.cancel());
  await until(() => run.address);
  run.client = async () => {
    const socket = connect({ ...run.address, noDelay: true }).on('error', () => {});
    onTestFinished(() => void socket.destroy());
    await once(socket.resume(), 'connect');
    return socket;
  };
  run.has = (count) => until(() => run.records.length >= count, `${count} records`);
  return run;
}

test('listens on loopback, and keeps the half lines of many clients apart', async () => {
  const run = await listen();
  expect(run.address.host).toBe('127.0.0.1');
  const clients = await Promise.all(Array.from({ length: 50 }, run.client));
  clients.forEach((socket, id) => socket.write(`\uFEFF${id} first\r\n${id} sec`));
  await run.has(50);
  clients.forEach((socket) => socket.end('ond\u2028'));
  await run.has(100);
  for (const id of clients.keys()) {
    const own = run.records.filter((line) => line.startsWith(`${id} `));
    expect(own).toEqual([`${id} first`, `${id} second\u2028`]);
  }
  await until(() => clients.every((socket) => socket.closed));
});

test('joins a record that is cut at any byte, with a delimiter of several bytes', async () => {
  const run = await listen({ delimiter: '→|' });
  const socket = await run.client();
  const record = Buffer.from('é界🙂→|');
  for (let at = 0; at < record.length; at++) {
    socket.write(Buffer.concat([Buffer.from('mark→|'), record.subarray(0, at)]));
    await run.has(2 * at + 1);
    socket.write(record.subarray(at));
  }
  await run.has(2 * record.length);
  expect(run.records).toEqual([...record].flatMap(() => ['mark', 'é界🙂']));
});

test("a client's reset drops its half line with a warning, and the source goes on", async () => {
  const run = await listen();
  const socket = await run.client();
  socket.write('a\nhal');
  await run.has(1);
  socket.resetAndDestroy();
  await until(() => run.warnings.includes('PARTIAL_RECORD'));
  (await run.client()).write('b\n');
  await run.has(2);
  expect(run.records).toEqual(['a', 'b']);
});

test('a bad record names its client, or is skipped', async () => {
  const sent = `1\n${'9'.repeat(200_000)}\n2\n`;
  const options = { format: jsonLines(), maxRecordBytes: 100 };
  const strict = await listen(options);
  const socket = await strict.client();
  const place = `Line 2 of client 127.0.0.1:${socket.localPort}`;
  socket.write(sent);
  await expect(strict.job.result).rejects.toThrow(place);
  const lenient = await listen({ ...options, onBadRecord: 'skip' });
  (await lenient.client()).write(sent);
  await lenient.has(2);
  expect(lenient.records).toEqual([1, 2]);
});

test('turns away a client beyond the cap, until a place is free', async () => {
  const run = await listen({ maxConnections: 1 });
  const first = await run.client();
  await once(await run.client(), 'close');
  expect(run.warnings).toEqual(['TOO_MANY_CONNECTIONS']);
  await once(first.end(), 'close');
  (await run.client()).write('in\n');
  await run.has(1);
});

test('a stalled sink stalls the clients, and a busy client starves no other', async () => {
  let release;
  const stalled = new Promise((resolve) => (release = resolve));
  const run = await listen({}, () => (run.records.length === 1 ? stalled : undefined));
  const [busy, modest] = [await run.client(), await run.client()];
  const lines = 32 * 1024;
  busy.write(`${'x'.repeat(1023)}\n`.repeat(lines));
  await run.has(1);
  modest.write('modest\n');
  for (let turn = 0; turn < 200; turn++) await new Promise(setImmediate);
  expect(busy.writableLength).toBeGreaterThan(0);
  release();
  await run.has(lines + 1);
  expect(run.records.indexOf('modest')).toBeLessThan(lines / 4);
});

test('a taken port is named, and the end of the job frees the port', async () => {
  const run = await listen();
  const socket = await run.client();
  const second = new StreamEnvironment().addSource(socketServerSource(run.address));
  await expect(second.executeAndCollect()).rejects.toMatchObject({
    code: 'SOCKET_LISTEN_FAILED',
    message: expect.stringContaining(`${run.address.port} (EADDRINUSE)`),
  });
  await run.job.stop();
  await until(() => socket.closed);
  await loopbackServer(undefined, run.address.port);
});

test('socketServerSource keeps the contract', async () => {
  const report = await checkSource({
    records: ['one', 'zwö', 'three', '四'],
    endless: true,
    create(records) {
      const clients = [];
      const onListening = (address) => {
        clients.push(connect(address).on('error', () => {}));
        clients[0].resume().write(`${records.join('\n')}\n`);
      };
      return {
        source: () => socketServerSource({ port: 0, onListening }),
        openResources: () => clients.filter((socket) => !socket.closed).length,
      };
    },
  });
  expect(report.kept).toEqual(['delivery', 'clean-up', 'backpressure', 'cancellation']);
});

describe('TLS', () => {
  const identity = loopbackCertificate();
  const trusting = { ca: identity.cert };

  test('the sink reaches the listening source, which outlives a client without TLS', async () => {
    const run = await listen({ tls: identity, format: jsonLines() });
    (await run.client()).write('not a handshake\n');
    await until(() => run.warnings.includes('CLIENT_REFUSED'));
    const silent = await run.client();
    const env = new StreamEnvironment();
    const sink = socketSink({ ...run.address, tls: trusting, format: jsonLines() });
    env.fromIterable([{ a: 1 }, 'é\n']).addSink(sink);
    await env.execute();
    connectSecure({ ...run.address, ...trusting })
      .end('"unterminated"')
      .resume();
    await run.has(3);
    expect(run.records).toEqual([{ a: 1 }, 'é\n', 'unterminated']);
    await run.job.cancel();
    await until(() => silent.closed);
  });

  test('the client source reads from a server that it trusts, and from no other', async () => {
    const server = createSecureServer(identity, (socket) => {
      socket.on('error', () => {}).end('{"a":1}\n2');
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    const read = (tls) =>
      new StreamEnvironment()
        .addSource(socketSource({ port: server.address().port, tls, format: jsonLines() }))
        .executeAndCollect();
    expect(await read(trusting)).toEqual([{ a: 1 }, 2]);
    await expect(read(true)).rejects.toThrow(/SELF_SIGNED_CERT.*tls\.ca/);
  });

  test('a handshake that gets no answer times out', async () => {
    const { address } = await loopbackServer();
    const source = socketSource({ ...address, tls: trusting, connectTimeout: '30ms' });
    const result = new StreamEnvironment().addSource(source).executeAndCollect();
    await expect(result).rejects.toThrow('no answer within 30 ms');
  });

  test('a path in place of a key is refused at once', () => {
    expect(() => socketServerSource({ port: 0, tls: { key: 'key.pem' } })).toThrow('their paths');
    expect(() => socketServerSource({ port: 0, tls: true })).toThrow('must be an object');
  });
});
