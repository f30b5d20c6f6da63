import { once } from 'node:events';
import { connect } from 'node:net';
import { asyncScheduler } from 'rxjs';
import { StreamEnvironment } from 'tidemark';
import { lines as textLines, socketSource } from 'tidemark/connectors';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  loopbackServer,
  outputOf,
  start,
  startCode,
  until,
  unusedAddress,
} from '../../../test/support/index.ts';

/**
 * Starts a job that reads a socket. The source's warnings and bad records are noted, and so are
 * its waits, which last until the test calls their `end`.
 */
async function read(options, sink = (_line) => {}) {
  const seen = { lines: [], warnings: [], waits: [], bad: 0 };
  const clock = {
    now: () => 0,
    schedule(work, delay) {
      const action = asyncScheduler.schedule(work, 2 ** 30);
      seen.waits.push({ delay, end: () => action.schedule(undefined, 0) });
      return action;
    },
  };
  const source = socketSource(options);
  const env = new StreamEnvironment();
  env
    .addSource({
      ...source,
      run: (ctx) =>
        source.run({
          clock,
          signal: ctx.signal,
          collect: (line) => ctx.collect(line),
          ready: () => ctx.ready(),
          warn: (code, message) => seen.warnings.push(`${code}: ${message}`),
          countBadRecord: () => seen.bad++,
        }),
    })
    .addSink((line) => {
      seen.lines.push(line);
      return sink(line);
    });
  const job = await env.start();
  const outcome = job.result.catch((error) => error);
  onTestFinished(() => job.cancel());
  const endWait = async (index) => (await until(() => seen.waits[index])).end();
  return Object.assign(seen, { job, outcome, endWait });
}

const serve = async (data) => (await loopbackServer((socket) => socket.end(data))).address;

function linesOf(options) {
  return new StreamEnvironment().addSource(socketSource(options)).executeAndCollect();
}

describe('records', () => {
  const utf8 = textLines({ encoding: 'utf-8' });

  test('finds the line ends of UTF-16 between characters only', async () => {
    const address = await serve(Buffer.from('\uFEFF\u010A\r\nb', 'utf16le'));
    expect(await linesOf(address)).toEqual(['\u010A', 'b']);
  });

  test('drops a BOM and CRLF, keeps empty lines, and emits trailing data', async () => {
    const address = await serve('\uFEFFa\r\n\nb\u2028c\nrest');
    expect(await linesOf(address)).toEqual(['a', '', 'b\u2028c', 'rest']);
  });

  test('takes another delimiter', async () => {
    const address = await serve('a\r\n→b→');
    expect(await linesOf({ ...address, delimiter: '→' })).toEqual(['a\r\n', 'b']);
  });

  test('joins a line that is cut at any byte, and emits each line at once', async () => {
    const server = await loopbackServer();
    const run = await read(server.address);
    const socket = await server.connection();
    const line = Buffer.from('é界🙂\r\n');
    for (let at = 0; at < line.length; at++) {
      socket.write(Buffer.concat([Buffer.from('mark\n'), line.subarray(0, at)]));
      await until(() => run.lines.length === 2 * at + 1);
      socket.write(line.subarray(at));
    }
    socket.end();
    expect(await run.outcome).toMatchObject({ status: 'finished' });
    expect(run.lines).toEqual([...line].flatMap(() => ['mark', 'é界🙂']));
  });

  test('takes a line of 16 MiB, and refuses a longer one without waiting for its end', async () => {
    const longest = 'x'.repeat(16 * 1024 * 1024);
    const server = await loopbackServer((socket) => socket.write(`${longest}\r\n${longest}yy`));
    const run = await read(server.address);
    expect(await run.outcome).toMatchObject({
      code: 'RECORD_TOO_LARGE',
      message: expect.stringContaining(
        `Line 2 of 127.0.0.1:${server.address.port}, at byte 16777218, is longer than 16777216 bytes.`,
      ),
    });
    expect(run.lines.map((line) => line.length)).toEqual([longest.length]);
  });

  test('refuses text that is not UTF-8, after the lines before it', async () => {
    const run = await read({
      ...(await serve(Buffer.from('a\ncafé\nb\n', 'latin1'))),
      format: utf8,
    });
    expect(await run.outcome).toMatchObject({
      code: 'INVALID_ENCODING',
      message: expect.stringMatching(/Line 2 .* at byte 2, is not valid UTF-8/),
    });
    expect(run.lines).toEqual(['a']);
  });

  test('skips and counts bad records on request', async () => {
    const address = await serve(Buffer.from(`a\n${'x'.repeat(300_000)}\né\nb\n`, 'latin1'));
    const run = await read({ ...address, format: utf8, maxRecordBytes: 100, onBadRecord: 'skip' });
    await run.outcome;
    expect(run).toMatchObject({ lines: ['a', 'b'], bad: 2 });
    expect(run.warnings.join()).toMatch(/^RECORD_TOO_LARGE: Line 2 .*INVALID_ENCODING: Line 3 /);
  });
});

describe('failures', () => {
  test('a refusal fails at once by default, naming the address', async () => {
    const address = await unusedAddress();
    await expect(linesOf(address)).rejects.toMatchObject({
      code: 'SOCKET_CONNECT_FAILED',
      message: expect.stringContaining(`connect to 127.0.0.1:${address.port} (ECONNREFUSED)`),
    });
  });

  test('the wait between retries doubles up to its cap', async () => {
    const retrying = { retries: 4, retryDelay: '1s', maxRetryDelay: '5s' };
    const run = await read({ ...(await unusedAddress()), ...retrying });
    for (let retry = 0; retry < 4; retry++) await run.endWait(retry);
    expect((await run.outcome).message).toContain('after 5 attempts');
    expect(run.waits.map((wait) => wait.delay)).toEqual([1000, 2000, 4000, 5000]);
  });

  test('data resets the retry count, and half a line never joins the next connection', async () => {
    const address = await unusedAddress();
    const run = await read({ ...address, retries: 1 });
    await until(() => run.waits[0]);
    const server = await loopbackServer(
      (socket, index) => (index === 0 ? socket.write('a\nhal') : socket.end('b\n')),
      address.port,
    );
    await run.endWait(0);
    await until(() => run.lines.length === 1);
    server.connections[0].resetAndDestroy();
    await run.endWait(1);
    expect(await run.outcome).toMatchObject({ status: 'finished' });
    expect(run).toMatchObject({ lines: ['a', 'b'], bad: 1 });
    expect(run.warnings.join()).toMatch(/PARTIAL_RECORD: .* line 2\. Its 3 bytes were dropped/);
  });

  test('a reset that arrives together with data is not taken for a clean end', async () => {
    const server = await loopbackServer();
    const run = await read(server.address);
    const socket = await server.connection();
    socket.write('a\n');
    await until(() => run.lines.length === 1);
    socket.write('b\nhal', () => socket.resetAndDestroy());
    expect(await run.outcome).toMatchObject({ code: 'SOCKET_CONNECTION_LOST' });
    expect(run.lines).toEqual(['a', 'b']);
  });

  test('reconnects after a clean close on request', async () => {
    const server = await loopbackServer((socket, index) => socket.end(['a\nhal', 'b\n'][index]));
    const run = await read({ ...server.address, reconnect: true });
    await run.endWait(0);
    await until(() => run.waits[1]);
    expect(run).toMatchObject({ lines: ['a', 'hal', 'b'], bad: 0 });
  });

  test('a failure of the job is not retried', async () => {
    const run = await read({ ...(await serve('a\n')), retries: 3 }, () => {
      throw new Error('sink broke');
    });
    expect((await run.outcome).message).toContain('sink broke');
    expect(run.waits).toEqual([]);
  });

  test('gives up on a server that does not answer', async () => {
    // A listener that never accepts leaves handshakes unanswered once its backlog is full.
    const frozen = start(process.execPath, [
      '--eval',
      `const server = net.createServer().listen({ host: '127.0.0.1', port: 0, backlog: 1 }, () => {
        fs.writeSync(1, server.address().port + '\\n');
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
      });`,
    ]);
    await frozen.printed('\n');
    const port = Number(frozen.stdout);
    const queued = [0, 1].map(() => connect(port, '127.0.0.1').on('error', () => {}));
    onTestFinished(() => queued.forEach((socket) => socket.destroy()));
    await Promise.any(queued.map((socket) => once(socket, 'connect')));
    await expect(linesOf({ port, connectTimeout: '50ms' })).rejects.toMatchObject({
      code: 'SOCKET_CONNECT_FAILED',
      message: expect.stringContaining('no answer within 50 ms'),
    });
  });

  test.each([
    [undefined, 'socketSource takes an object of options, but was given undefined.'],
    [
      {},
      'The port option of socketSource must be a whole number from 1 to 65535, but is undefined',
    ],
    [{ port: '80' }, "but is '80'"],
    [{ port: 1, delimiter: '' }, 'The delimiter option'],
    [{ port: 1, delimiter: '\uD83D' }, 'whole characters'],
    [{ port: 1, delimiter: ';', format: textLines() }, 'format or delimiter, not both'],
    [{ port: 1, retries: -1 }, 'The retries option'],
    [{ port: 1, retryDelay: 'soon' }, 'The retryDelay option'],
    [{ port: 1, connectTimeout: '30d' }, "'24d' or less"],
    [{ port: 1, onBadRecord: 'drop' }, "must be 'fail' or 'skip'"],
    [{ port: 1, maxRetry: 3 }, "has no option 'maxRetry'"],
  ])('refuses the options %j', (options, message) => {
    expect(() => socketSource(options)).toThrow(
      expect.objectContaining({
        code: 'INVALID_OPTION',
        message: expect.stringContaining(message),
      }),
    );
  });
});

describe('flow', () => {
  test('a stalled sink stalls the server, and nothing is lost', async () => {
    const chunk = `${'x'.repeat(1023)}\n`.repeat(64);
    const server = await loopbackServer();
    let release;
    const stalled = new Promise((resolve) => (release = resolve));
    const run = await read(server.address, () => (run.lines.length === 1 ? stalled : undefined));
    const socket = await server.connection();
    // A reader that is not paused empties the socket within a few turns of the event loop.
    let chunks = 0;
    for (let blockedTurns = 0; blockedTurns < 200 && chunks < 1024; blockedTurns++) {
      if (socket.writableLength === 0) {
        socket.write(chunk);
        chunks++;
        blockedTurns = 0;
      }
      await new Promise(setImmediate);
    }
    release();
    socket.end();
    await run.outcome;
    expect(chunks).toBeLessThan(1024);
    expect(run.lines.length).toBe(chunks * 64);
  });

  test('take closes the connection', async () => {
    const server = await loopbackServer((socket) => socket.resume().write('a\nb\nc\n'));
    const lines = new StreamEnvironment().addSource(socketSource(server.address));
    expect(await lines.take(2).executeAndCollect()).toEqual(['a', 'b']);
    await until(() => server.connections[0].closed);
  });

  test('cancel leaves nothing open, on a silent connection or in a wait to retry', async () => {
    const silent = await loopbackServer((socket) => socket.write('a\nhal'));
    const refusing = { ...(await unusedAddress()), retries: 1, retryDelay: '1h' };
    const child = startCode(`
      import { StreamEnvironment } from 'tidemark';
      import { socketSource } from 'tidemark/connectors';
      const env = new StreamEnvironment();
      env.addSource(socketSource(${JSON.stringify(silent.address)})).addSink((l) => console.log(l));
      env.addSource(socketSource(${JSON.stringify(refusing)})).addSink((l) => console.log(l));
      const job = await env.start();
      job.events.subscribe((event) => console.error(event));
      process.stdin.resume().on('end', () => job.cancel());
      console.log((await job.result).status);`);
    await child.printed(/^a$/m);
    await child.printed('Trying again');
    child.process.stdin.end();
    expect(await outputOf(child)).toBe('a\ncancelled\n');
  });
});
