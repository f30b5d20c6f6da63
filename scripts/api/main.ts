/** Writes the snapshot of the built package's public API to api/, or with --check compares the two. */
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { readCommand } from './command.ts';
import { readDeclarations } from './declarations.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const SNAPSHOT = join(ROOT, 'api');

const { check } = parseArgs({ options: { check: { type: 'boolean' } } }).values;
const files = new Map([
  ['command.txt', readCommand(join(ROOT, 'packages/cli/dist/main.js'))],
  ['error-codes.txt', readErrorCodes()],
]);
for (const [name, report] of readDeclarations(ROOT)) {
  for (const fault of faultsOf(report)) fail(`${name}: ${fault}`);
  const declarations = report.replace(/^ *\/\/.*\n/gm, '').trim();
  // The report does not tell a class that can be imported from one that is only a type.
  const values = Object.keys((await import(name)) as object).map((value) => `//   ${value}\n`);
  const text = `// The values of '${name}':\n${values.join('')}\n${declarations}\n`;
  files.set(`${name.replaceAll('/', '-')}.txt`, text);
}
if (check) compare();
else write(SNAPSHOT);

/** The tests hold that page to the codes in the source. */
function readErrorCodes(): string {
  const rows = readFileSync(join(ROOT, 'docs/errors.md'), 'utf8').matchAll(/^\| `([A-Z0-9_]+)`/gm);
  return [...new Set(Array.from(rows, (row) => `${row[1]}\n`))].sort().join('');
}

function faultsOf(report: string): string[] {
  const bare = report.matchAll(/^\/\/ @public \(undocumented\)\n(export (?!function).*)/gm);
  const loose = report.matchAll(/^(?! *\/\/).*\bany\b(?!['"?:(]).*/gm);
  return [
    ...Array.from(bare, (match) => `no doc comment on "${match[1]}"`),
    ...undocumentedFunctions(report).map((name) => `no doc comment on "function ${name}"`),
    ...Array.from(loose, (match) => `the type any in "${match[0].trim()}"`),
  ];
}

/** One comment serves all the overloads of a function. */
function undocumentedFunctions(report: string): string[] {
  const names = (pattern: RegExp) => Array.from(report.matchAll(pattern), (match) => match[1]!);
  const documented = names(/^\/\/ @public\nexport function (\w+)/gm);
  return names(/^export function (\w+)/gm).filter((name) => !documented.includes(name));
}

function write(folder: string): void {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder);
  for (const [name, text] of files) writeFileSync(join(folder, name), text);
}

function compare(): void {
  const built = mkdtempSync(join(tmpdir(), 'tidemark-api-'));
  write(built);
  const diff = ['--no-pager', 'diff', '--no-index', '--', SNAPSHOT, built];
  const { status, error } = spawnSync('git', diff, { stdio: 'inherit' });
  rmSync(built, { recursive: true });
  if (error) throw error;
  if (status === 0) return;
  fail(
    'The public API differs from its snapshot. If that is meant, and programs written for the ' +
      'old one keep working, run "npm run api" and commit api/.',
  );
}

function fail(message: string): void {
  console.error(message);
  process.exitCode = 1;
}
