import { StreamEnvironment } from 'tidemark';
import { queueSource, socketSink } from 'tidemark/connectors';
import { checkSink } from 'tidemark/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { loopbackServer, until, unusedAddress } from '../../../test/support/index.ts';

const logger = { info() {}, warn() {}, error() {} };

/** A server that notes the text of each connection. */
async function receiver(port = 0) {
  const texts = [];
  const server = await loopbackServer((socket, index) => {
    texts[index] = '';
    socket.setEncoding('utf8').on('data', (text) => (texts[index] += text));
  }, port);
  return { ...server, texts };
}

async function write(options, records) {
  const queue = queueSource();
  const env = new StreamEnvironment({ logger });
  (records ? env.fromIterable(records) : env.addSource(queue)).addSink(socketSink(options));
  const job = await env.start();
  const warnings = [];
  job.events.subscribe((event) => event.type === 'warning' && warnings.push(event.code));
  onTestFinished(() => job.cancel());
  return { queue, job, warnings, outcome: job.result.catch((error) => error) };
}

test('sends each record at once, and reconnects after the peer closed while idle', async () => {
  const server = await receiver();
  const { queue, outcome, warnings } = await write(server.address);
  await queue.push('a');
  await until(() => server.texts[0] === 'a\n');
  server.connections[0].end();
  await until(() => server.connections[0].closed);
  await queue.push('b');
  queue.close();
  expect(await outcome).toEqual({ status: 'finished' });
  expect(server.texts).toEqual(['a\n', 'b\n']);
  expect(warnings).toEqual([]);
});

test.each([0, 1])('a reset is never passed over in silence (retries: %i)', async (retries) => {
  const server = await receiver();
  const { queue, outcome, warnings } = await write({ ...server.address, retries, retryDelay: 1 });
  await queue.push('a');
  await until(() => server.texts[0]);
  server.connections[0].resetAndDestroy();
  await until(() => server.connections[0].closed);
  await new Promise(setImmediate);
  await queue.push('b');
  queue.close();
  expect([await outcome, server.texts, warnings]).toMatchObject(
    retries === 0
      ? [{ code: 'SOCKET_CONNECTION_LOST' }, ['a\n'], []]
      : [{ status: 'finished' }, ['a\n', 'b\n'], ['SOCKET_RETRYING']],
  );
});

test('a refusal fails before any record, or is retried until the server is there', async () => {
  const address = await unusedAddress();
  expect(await (await write(address)).outcome).toMatchObject({ code: 'SOCKET_CONNECT_FAILED' });
  const run = await write({ ...address, retries: Infinity, retryDelay: 1, maxRetryDelay: 5 }, [
    'a',
  ]);
  await until(() => run.warnings.length > 0);
  const server = await receiver(address.port);
  await run.outcome;
  expect(server.texts).toEqual(['a\n']);
});

test('cancel ends a wait to retry', async () => {
  const run = await write({ ...(await unusedAddress()), retries: 1, retryDelay: '1h' }, ['a']);
  await until(() => run.warnings.length > 0);
  await run.job.cancel();
  expect(await run.outcome).toEqual({ status: 'cancelled' });
  expect(run.warnings).toEqual(['SOCKET_RETRYING']);
});

test('a peer that stops reading stops the job, and gets everything in the end', async () => {
  const server = await loopbackServer();
  const total = 64 * 1024;
  let made = 0;
  const { outcome } = await write(server.address, function* () {
    for (; made < total; made++) yield 'x'.repeat(1023);
  });
  const socket = await server.connection();
  for (let before = -1; made > before;) {
    before = made;
    for (let turn = 0; turn < 100; turn++) await new Promise(setImmediate);
  }
  expect(made).toBeLessThan(total / 2);
  let received = 0;
  // It answers too: a sink that closed early would have the rest discarded by a reset.
  socket.on('data', (chunk) => (received += chunk.length) && socket.write('ok\n'));
  expect(await outcome).toEqual({ status: 'finished' });
  expect(received).toBe(total * 1024);
});

test('finishes although the peer never closes', async () => {
  const server = await loopbackServer((socket) => (socket.allowHalfOpen = true));
  const { outcome } = await write({ ...server.address, closeTimeout: '10ms' }, ['a']);
  expect(await outcome).toEqual({ status: 'finished' });
  expect(String(await until(() => server.connections[0]?.read()))).toBe('a\n');
});

test.each([
  ['a\nb', {}],
  ['a;b', { delimiter: ';' }],
])('refuses %j, which holds the delimiter', async (record, options) => {
  const server = await receiver();
  const { outcome } = await write({ ...server.address, ...options }, [record]);
  expect(await outcome).toMatchObject({ code: 'UNWRITABLE_RECORD' });
  expect(server.texts.join('')).toBe('');
});

test('socketSink keeps the contract', async () => {
  const report = await checkSink({
    records: ['one', 'zwö', 'three', '四'].map((word) => word.padEnd(1000)),
    async create() {
      const server = await receiver();
      return {
        sink: () => socketSink(server.address),
        read: () => server.texts.flatMap((text) => text.split('\n').slice(0, -1)),
        stall: async () => (await server.connection()).pause(),
        // A paused socket does not hear that its peer has gone.
        openResources: () => server.connections.filter((socket) => !socket.resume().closed).length,
        close: () => server.close(),
      };
    },
  });
  expect(report.kept).toEqual(['delivery', 'clean-up', 'cancellation', 'backpressure', 'recovery']);
});
