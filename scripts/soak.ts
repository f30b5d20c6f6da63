// npm run soak -- [kills] [seed]
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { killRepeatedly } from '../test/support/kill/rounds.ts';

const [kills = 500, seed = 1] = process.argv.slice(2).map(Number);
if (![kills, seed].every((number) => Number.isSafeInteger(number) && number >= 0)) {
  console.error('Usage: npm run soak -- [kills] [seed], both whole numbers.');
  process.exit(2);
}
const dir = mkdtempSync(join(tmpdir(), 'tidemark-soak-'));
console.log(`${kills} kills with seed ${seed}. A failure leaves its files in ${dir}.`);
const report = await killRepeatedly({
  dir,
  seed,
  kills,
  onProgress: (sofar) => console.log(`Round ${sofar.rounds} is exact, after ${sofar.kills} kills.`),
});
rmSync(dir, { recursive: true });
console.log(`
| Kills | Amid writing | Restores | Jobs finished | Lines, each published exactly once | Seconds |
|---|---|---|---|---|---|
| ${report.kills} | ${report.amidWriting} | ${report.resumed} | ${report.rounds} | ${report.lines} | ${Math.round(process.uptime())} |`);
