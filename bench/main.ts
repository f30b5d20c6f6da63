/**
 * `npm run bench [-- suite...]`. A suite is a script that prints Markdown: `suites/NAME.ts` or
 * `suites/NAME/main.ts`. Each gets a process of its own, with `gc` exposed.
 */
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { fileURLToPath } from 'node:url';

const folder = fileURLToPath(new URL('suites/', import.meta.url));
const suites = new Map(
  readdirSync(folder)
    .map((entry): [string, string] =>
      entry.endsWith('.ts') ? [entry.slice(0, -3), entry] : [entry, `${entry}/main.ts`],
    )
    .filter(([, script]) => existsSync(folder + script)),
);

const chosen = process.argv.length > 2 ? process.argv.slice(2) : [...suites.keys()];
const unknown = chosen.find((name) => !suites.has(name));
if (unknown !== undefined) {
  console.error(`There is no suite "${unknown}". Choose from: ${[...suites.keys()].join(', ')}.`);
  process.exit(2);
}

console.log(`Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0]?.model}\n`);
for (const name of chosen) {
  console.log(`## ${name}\n`);
  const command = [...process.execArgv, '--expose-gc', folder + suites.get(name)];
  if (spawnSync(process.execPath, command, { stdio: 'inherit' }).status === 0) continue;
  console.error(`The suite "${name}" failed.`);
  process.exitCode = 1;
}
