import { appendFileSync, copyFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { tailSource } from 'tidemark/connectors';
import { expect, test } from 'vitest';
import { tempDir } from '../../../../test/support/index.ts';
import { polled } from './polled.ts';

const WRITER = ['line', 'many', 'half', 'rename', 'copy', 'copytruncate'];
const JOB = ['look', 'wait', 'checkpoint', 'crash'];
const history = fc.array(fc.constantFrom(...WRITER, ...JOB), { minLength: 10, maxLength: 30 });

/** Writes numbered lines and rotates as logrotate does. After `copy`, the next rotation completes that copy. */
function writerOf(log) {
  const lines = [];
  let [rest, rotated, copying] = [Buffer.alloc(0), 0, false];
  const add = (count, held = 0) => {
    const fresh = Array.from({ length: count }, (_, n) => `line ${lines.length + n} 界`);
    const all = Buffer.concat([rest, Buffer.from(fresh.map((line) => `${line}\n`).join(''))]);
    lines.push(...fresh);
    appendFileSync(log, all.subarray(0, all.length - held));
    rest = all.subarray(all.length - held);
  };
  const makeRoom = () => {
    if (!copying) for (let n = rotated++; n > 0; n--) renameSync(`${log}.${n}`, `${log}.${n + 1}`);
  };
  const rotate = (move) => {
    add(1);
    makeRoom();
    (copying ? copyFileSync : move)(log, `${log}.1`);
    writeFileSync(log, '');
    copying = false;
  };
  return {
    lines,
    line: () => add(1),
    many: () => add(150),
    half: () => add(1, 2),
    rename: () => rotate(renameSync),
    copytruncate: () => rotate(copyFileSync),
    copy() {
      makeRoom();
      copyFileSync(log, `${log}.1`);
      copying = true;
    },
  };
}

test('any history of writes, rotations and crashes gives each line once, in order', async () => {
  const patterns = fc.constantFrom('app.log', 'app.log*');
  const property = fc.asyncProperty(history, patterns, async (steps, pattern) => {
    const dir = tempDir({ 'app.log': '' });
    const writer = writerOf(join(dir, 'app.log'));
    const run = await polled((poll) => tailSource(join(dir, pattern), poll));
    await run.job.checkpoint();
    const actions = {
      ...writer,
      look: () => run.poll(),
      wait: () => run.poll({ elapsed: 1000 }),
      checkpoint: () => run.job.checkpoint(),
      crash: () => run.job.crash(),
    };
    for (const step of [...steps, 'line']) await actions[step]();
    expect(await run.finish()).toEqual(writer.lines);
  });
  await fc.assert(property, { seed: 77, numRuns: 20 });
});
