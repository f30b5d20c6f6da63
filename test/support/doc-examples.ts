import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './paths.ts';

/** A `ts` block of a page. Each is a whole module. */
export interface DocExample {
  readonly page: string;
  readonly line: number;
  readonly code: string;
  /** From `file=NAME` on the fence: other blocks of the page may import it by this name. */
  readonly file: string | undefined;
  /** From `needs=NAME` on the fence: a server, which makes running it an integration test's job. */
  readonly needs: string | undefined;
  /** The `text` block that directly follows, which is what it must print. */
  readonly output: string | undefined;
}

export const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

export function docExamples(page: string): DocExample[] {
  const text = readFileSync(join(ROOT, page), 'utf8');
  const blocks = text.matchAll(/^```ts\b(.*)\n([^]*?)^```\n(?:\n```text\n([^]*?)^```)?/gm);
  return Array.from(blocks, ({ 1: fence, 2: code, 3: output, index }) => ({
    page,
    line: text.slice(0, index).split('\n').length,
    code: code!,
    file: /file=(\S+)/.exec(fence!)?.[1],
    needs: /needs=(\S+)/.exec(fence!)?.[1],
    output,
  }));
}
