/** `npm run conformance -- [--seed N] [--only PREFIX]` compares fresh scenarios with a running Flink. */
import { parseArgs } from 'node:util';
import { findDifferences } from './compare.ts';
import { recordOnFlink } from './flink.ts';
import { RECORDED_SEED, writeRecorded } from './recorded.ts';
import { generate } from './scenario/generate.ts';
import { survivesCrashes } from './tidemark/replay.ts';

const USAGE = `Usage: npm run conformance -- [--seed N] [--only PREFIX]
       npm run conformance -- --record

  --seed N       a whole number; default: a random one
  --only PREFIX  the scenarios whose names start so, such as "session"
  --record       writes the set that npm test replays`;

function refuse(problem: string): never {
  console.error(`${problem}\n\n${USAGE}`);
  process.exit(2);
}

function readOptions() {
  try {
    const options = {
      seed: { type: 'string' },
      only: { type: 'string' },
      record: { type: 'boolean' },
    } as const;
    return parseArgs({ options }).values;
  } catch (error) {
    return refuse((error as Error).message);
  }
}

const { record, only, seed: given } = readOptions();
if (record && (given ?? only) !== undefined) refuse('--record takes no other option.');
if (given !== undefined && !/^\d{1,15}$/.test(given))
  refuse(`The seed "${given}" is not a whole number.`);
const seed = record ? RECORDED_SEED : Number(given ?? Math.floor(Math.random() * 1e9));
const scenarios = generate(seed).filter(({ name }) => name.startsWith(only ?? ''));
if (scenarios.length === 0) refuse(`No scenario's name starts with "${only}".`);

console.log(`Running ${scenarios.length} scenarios of seed ${seed} on Flink.`);
const recordings = await recordOnFlink(scenarios);
if (record) writeRecorded(recordings);

const crashing = recordings.filter(({ scenario }) => survivesCrashes(scenario));
for (const [set, crash] of [
  [recordings, false],
  [crashing, true],
] as const) {
  const differences = await findDifferences(set, { crash });
  for (const difference of differences.slice(0, 10)) console.log(`\n${difference}\n`);
  const label = crash ? 'crashing' : 'plain';
  console.log(`${label}: ${set.length - differences.length} passed, ${differences.length} failed`);
  if (differences.length > 0) process.exitCode = 1;
}
