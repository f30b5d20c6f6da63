import { fstatSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { StreamEnvironment } from 'tidemark';
import { fileSink, fileSource, jsonLines, socketSource, tailSource } from 'tidemark/connectors';
import { checkSink, checkSource } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { loopbackServer, tempDir } from '../../../test/support/index.ts';

const records = ['one', 'zwö', 'three', '四'];
const text = (lines) => lines.map((line) => `${line}\n`).join('');
const SOURCE = ['delivery', 'clean-up', 'backpressure', 'cancellation'];

/** How many descriptors of this process are open on a directory or its files. */
function openFilesIn(dir) {
  const identity = ({ dev, ino }) => `${dev}:${ino}`;
  const files = new Set(
    ['.', ...readdirSync(dir)].map((name) => identity(statSync(join(dir, name)))),
  );
  return readdirSync('/dev/fd').filter((fd) => {
    try {
      return files.has(identity(fstatSync(Number(fd))));
    } catch {
      return false; // The descriptor that the listing itself used.
    }
  }).length;
}

/** The source that `fromIterable` hands to `addSource`. */
function iterableSource(input) {
  return Object.assign(new StreamEnvironment(), { addSource: (source) => source }).fromIterable(
    input,
  );
}

test.each([
  ['an array', (items) => items],
  [
    'a generator',
    (items) =>
      function* () {
        yield* items;
      },
  ],
  [
    'an async generator',
    (items) =>
      async function* () {
        yield* items;
      },
  ],
])('fromIterable keeps the contract with %s', async (_, input) => {
  const report = await checkSource({
    records,
    create: () => ({ source: () => iterableSource(input(records)) }),
  });
  expect(report.kept).toEqual(['delivery', 'backpressure', 'cancellation', 'resume']);
});

test.each([false, true])('socketSource keeps the contract (endless: %s)', async (endless) => {
  const report = await checkSource({
    records,
    endless,
    async create() {
      const server = await loopbackServer((socket) =>
        socket.resume()[endless ? 'write' : 'end'](text(records)),
      );
      return {
        source: () => socketSource(server.address),
        openResources: () => server.connections.filter((socket) => !socket.closed).length,
        close: () => server.close(),
      };
    },
  });
  expect(report.kept).toEqual(SOURCE);
});

test.each([
  ['one file', { a: text(records) }],
  ['three files', { a: text(records.slice(0, 2)), b: text([records[2]]), c: records[3] }],
])('fileSource keeps the contract with %s', async (_, files) => {
  const report = await checkSource({
    records,
    create() {
      const dir = tempDir(files);
      return {
        source: () => fileSource(Object.keys(files).map((name) => join(dir, name))),
        openResources: () => openFilesIn(dir),
      };
    },
  });
  expect(report).toEqual({ kept: [...SOURCE, 'resume'], skipped: {} });
});

const often = { pollInterval: 5, rotationGrace: 5 };
const halves = [text(records.slice(0, 2)), text(records.slice(2))];

test.each([
  ['a gzip file', { 'a.gz': gzipSync(text(records)) }, false, (dir) => fileSource(dir)],
  [
    'files read at once',
    { a: halves[0], b: halves[1] },
    false,
    (dir) => fileSource(`${dir}/*`, { concurrency: 2 }),
  ],
  [
    'a watched directory',
    { a: halves[0], b: halves[1] },
    true,
    (dir) => fileSource(dir, { watch: true, pollInterval: 5 }),
  ],
  ['a tailed file', { a: text(records) }, true, (dir) => tailSource(`${dir}/a`, often)],
  [
    'a tailed, rotated log',
    { 'a.1': halves[0], a: halves[1] },
    true,
    (dir) => tailSource(`${dir}/a*`, often),
  ],
  [
    'a tail with an end',
    { a: records.join('\n') },
    false,
    (dir) => tailSource(`${dir}/a`, { until: Promise.resolve() }),
  ],
])('the contract is kept for %s', async (_, files, endless, source) => {
  const report = await checkSource({
    records,
    endless,
    create() {
      const dir = tempDir(files);
      return { source: () => source(dir), openResources: () => openFilesIn(dir) };
    },
  });
  expect(report).toEqual({ kept: [...SOURCE, 'resume'], skipped: {} });
});

test.each([
  ['at each checkpoint', {}],
  ['by size', { rollBytes: 8 }],
  ['by time, so that they stay open across checkpoints', { rollInterval: '1h' }],
])('fileSink keeps the contract when files end %s', async (_, options) => {
  const report = await checkSink({
    records,
    create() {
      const dir = tempDir();
      return {
        sink: () => fileSink(dir, { format: jsonLines(), ...options }),
        read: () =>
          readdirSync(dir)
            .filter((name) => !name.startsWith('.'))
            .flatMap((name) => readFileSync(join(dir, name), 'utf8').trimEnd().split('\n'))
            .map((line) => JSON.parse(line)),
        openResources: () => openFilesIn(dir),
      };
    },
  });
  expect(report.kept).toEqual(
    expect.arrayContaining(['idempotent commit', 'rescaling', 'clean-up']),
  );
});
