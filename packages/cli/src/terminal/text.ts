/** Names, keys and messages hold users' text, which must not be able to steer a terminal. */
import { isoTime } from '#engine';

const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;

/** `text` on one line, with control characters written as escapes. */
export function printable(text: string): string {
  return text.replaceAll(
    UNSAFE,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** A watermark or timer's time. Small numbers are seldom meant as dates, and are left as they are. */
export function formatTime(time: number): string {
  if (time === -Infinity) return 'none';
  if (time === Infinity) return 'end';
  return isoTime(time) ?? String(time);
}

/** Such as `1 key` or `1,200 keys`. */
export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

/** Rows as lines, with their columns aligned. */
export function table(rows: readonly (readonly string[])[]): string[] {
  const widths: number[] = [];
  for (const row of rows)
    for (const [at, cell] of row.entries()) widths[at] = Math.max(widths[at] ?? 0, cell.length);
  return rows.map((row) =>
    row
      .map((cell, at) => cell.padEnd(widths[at]!))
      .join('  ')
      .trimEnd(),
  );
}

/** Writes a command's result to standard output. */
export function printLines(lines: readonly string[]): void {
  process.stdout.write(lines.map((line) => `${printable(line)}\n`).join(''));
}
