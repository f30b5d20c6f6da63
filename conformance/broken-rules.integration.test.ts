/** Shows that the recorded set can fail: each rule is broken in a copy of the sources, and caught. */
import { execFileSync } from 'node:child_process';
import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { ROOT, tempDir } from '../test/support/index.ts';
import { RECORDED_FILE } from './recorded.ts';

const RULES = [
  {
    rule: 'a watermark trails by one more millisecond',
    family: 'strategies',
    file: 'time/watermark-tracker.ts',
    right: '?? Infinity) + 1',
    wrong: '?? Infinity)',
  },
  {
    rule: 'a channel that returns from idleness must catch up before it counts',
    family: 'idleness',
    file: 'time/watermark-combiners.ts',
    right: 'input.behind = input.watermark < watermark',
    wrong: 'input.behind = false',
  },
  {
    rule: 'state has expired at the very end of its TTL',
    family: 'ttl',
    file: 'state/ttl.ts',
    right: 'this.#ttl.millis <= now',
    wrong: 'this.#ttl.millis < now',
  },
  {
    rule: 'windows start at the same multiples below zero',
    family: 'tumbling',
    file: 'operators/window/assigners.ts',
    right: 'Math.floor((time - offset) / slide)',
    wrong: 'Math.trunc((time - offset) / slide)',
  },
  {
    rule: 'sessions that touch merge',
    family: 'session',
    file: 'operators/window/general/panes.ts',
    right: 'window.start <= end',
    wrong: 'window.start < end',
  },
  {
    rule: 'a record right on the watermark is not late for an interval join',
    family: 'intervalJoin',
    file: 'operators/join/interval-join.ts',
    right: 'timestamp! < host.watermark',
    wrong: 'timestamp! <= host.watermark',
  },
];

/** Bundles the replay and the engine into a temporary file, with one source file replaced, and runs it. */
async function differencesWith(family, path, contents) {
  const directory = tempDir();
  const outfile = join(directory, 'replay.mjs');
  copyFileSync(RECORDED_FILE, join(directory, 'recorded.jsonl.br'));
  await build({
    stdin: {
      resolveDir: join(ROOT, 'conformance'),
      contents: `
        import { findDifferences } from './compare.ts';
        import { readRecorded } from './recorded.ts';
        const chosen = readRecorded().filter(({ scenario }) => scenario.name.startsWith('${family}/'));
        console.log(JSON.stringify(await findDifferences(chosen)));`,
    },
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    conditions: ['tidemark-source'],
    banner: {
      js: "const require = process.getBuiltinModule('module').createRequire(import.meta.url);",
    },
    plugins: [
      {
        name: 'replace',
        setup: (bundler) =>
          bundler.onLoad({ filter: /\.ts$/ }, (file) =>
            file.path === path ? { contents, loader: 'ts' } : undefined,
          ),
      },
    ],
  });
  return JSON.parse(execFileSync(process.execPath, [outfile], { maxBuffer: 2 ** 26 }));
}

test.each(RULES)(
  'catches a break of the rule that $rule',
  async ({ family, file, right, wrong }) => {
    const path = join(ROOT, 'packages/core/src', file);
    const source = readFileSync(path, 'utf8');
    expect(source).toContain(right);
    expect(await differencesWith(family, path, source)).toEqual([]);
    const differences = await differencesWith(family, path, source.replace(right, wrong));
    expect(differences.filter((text) => text.includes(' differs on output '))).not.toEqual([]);
  },
);
