type Row = readonly (string | number)[];

/** Prints a Markdown table, padded so that it reads in a terminal too. */
export function printTable(header: Row, rows: readonly Row[]): void {
  const widths = header.map((_, column) =>
    Math.max(3, ...[header, ...rows].map((row) => String(row[column] ?? '').length)),
  );
  const line = (row: Row) =>
    `| ${widths.map((width, column) => String(row[column] ?? '').padEnd(width)).join(' | ')} |`;
  const rule = widths.map((width) => '-'.repeat(width));
  console.log(`${[header, rule, ...rows].map(line).join('\n')}\n`);
}

/** A target and whether it was met, for a cell of a table. */
export function verdict(target: string, met: boolean): string {
  return `${target}: ${met ? 'met' : 'MISSED'}`;
}
