/** The command's grammar, as its help gives it. */
import { execFileSync } from 'node:child_process';

/** Lists each subcommand's usage, flags, choices, defaults and exit codes, but none of the prose. */
export function readCommand(program: string): string {
  const help = (...words: string[]) =>
    execFileSync(process.execPath, [program, ...words, '--help'], { encoding: 'utf8' });
  const verbs = section(help(), 'Commands')
    .map((row) => row.split(' ')[0]!)
    .filter((verb) => verb !== 'help');
  return [help(), ...verbs.map((verb) => help(verb))].map(outline).join('\n');
}

function outline(help: string): string {
  const flags = section(help, 'Options').map((row) => {
    const values = /\((choices|default):.*\)$/.exec(row);
    return [row.split(/ {2,}/)[0], ...(values ? [values[0]] : [])].join(' ');
  });
  const exits = section(help, 'Exit codes').map((row) => `exit ${row}`);
  const usage = /^Usage: (.*)/.exec(help)![1]!;
  return `${[usage, ...flags.sort(), ...exits].join('\n  ')}\n`;
}

/** The rows under a heading, with wrapped ones joined again. */
function section(help: string, heading: string): string[] {
  const body = new RegExp(`^${heading}:\\n((?: .*\\n?)+)`, 'm').exec(help)?.[1] ?? '';
  return Array.from(body.replace(/\n {3,}/g, ' ').matchAll(/^ +(.+)/gm), (row) => row[1]!);
}
