import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { TestEnvironment } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { buildOperatorsJob } from '../fixtures/savepoint-v1/operators-job.ts';

const fromSavepoint = fileURLToPath(
  new URL('../fixtures/savepoint-v1/operators.tdmk', import.meta.url),
);

/** What follows the savepoint. The numbers up to 8, and the rule 100, can only have come from it. */
const EXPECTED = {
  tumbling: ['a 36 @19', 'a 8 @29', 'b 64.5 @19'],
  records: ['a 4,32 @19', 'a 8 @29', 'b 0.5,64 @19'],
  processingTime: ['a 61 @59999', 'b 66.5 @59999'],
  windowAll: ['b 64 @100'],
  slices: ['a 53 @19', 'a 44 @29', 'a 8 @39', 'b 66.5 @19', 'b 64.5 @29'],
  panes: ['1,4,16,32 @19', '4,8,32 @29', '8 @39', '2,0.5,64 @19', '0.5,64 @29'],
  sessions: ['a 61 @37', 'b 66.5 @27'],
  // Key a fires at 12, 32 and 37, and key b at 13 and 27.
  triggeredSessions: ['a 61 @37', 'a 61 @37', 'a 61 @37', 'b 66.5 @27', 'b 66.5 @27'],
  lateness: ['a 17 firing 2,2 @9'],
  count: ['a 29 @Infinity'],
  delta: ['a 61 @Infinity', 'b 66.5 @Infinity'],
  ticking: ['a 61 @Infinity', 'b 66.5 @Infinity'],
  windowJoin: ['a 4+100 @19', 'a 32+100 @19', 'b 0.5+200 @19', 'b 64+200 @19'],
  intervalJoin: ['a 32+100 @19', 'b 0.5+200 @15', 'b 64+200 @16'],
  sort: ['a 4 @12', 'a 32 @19', 'a 8 @26', 'b 0.5 @14', 'b 64 @16'],
  mapAsync: [
    'a 1 @1',
    'b 2 @2',
    'a 4 @12',
    'b 0.5 @14',
    'a 8 @26',
    'a 16 @5',
    'a 32 @19',
    'b 64 @16',
  ],
  waitFor: [
    'a 1 rule 100 @1',
    'a 4 rule 100 @12',
    'a 8 rule 100 @26',
    'a 16 rule 100 @5',
    'a 32 rule 100 @19',
    'b 2 rule 200 @2',
    'b 0.5 rule 200 @14',
    'b 64 rule 200 @16',
  ],
  order: [
    'a 16 rule undefined @5',
    'a 4 rule undefined @12',
    'a 32 rule 100 @19',
    'a 8 rule 100 @26',
    'b 0.5 rule undefined @14',
    'b 64 rule 200 @16',
  ],
  reduce: ['a 29 @5', 'a 61 @19', 'b 66.5 @16'],
  minBy: ['a 1 @5', 'a 1 @19', 'b 0.5 @16'],
  scan: ['31.5 @5', '63.5 @19', '127.5 @16'],
  takeWhile: [],
  generator: ['5 @5', '6 @19', '7 @16'],
};

const sorted = (lines) =>
  Object.fromEntries(Object.keys(lines).map((name) => [name, lines[name].toSorted()]));

test('the savepoint of the built-in operators is the file that was first committed', () => {
  expect(createHash('sha256').update(readFileSync(fromSavepoint)).digest('hex')).toBe(
    '8728de8b945a98dd0b180409bc048f5a813e90f09f3604b2133c058390598643',
  );
});

test.each([2, 1, 5])('each operator resumes from it at parallelism %i', async (parallelism) => {
  const env = new TestEnvironment({ parallelism, maxParallelism: 16, fromSavepoint });
  const { seen, end } = buildOperatorsJob(env, 'after');
  const job = await env.start();
  await env.clock.advance('1s');
  end();
  await job.result;
  expect(sorted(seen)).toEqual(sorted(EXPECTED));
});
