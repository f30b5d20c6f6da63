import { join } from 'node:path';
import { expect, test } from 'vitest';
import { outputOf, startScript } from '../../../test/support/index.ts';

const FED = ['async generator', 'function', 'generator', 'observable', 'pipe', 'source'];
const ALL = [...FED, 'writer'];

/** For each ending: the status or the operator to blame, and what must have been open by then. */
const EXPECTED = {
  'end of input': ['finished', ALL],
  take: ['finished', ALL],
  takeWhile: ['finished', ALL],
  'Rx take': ['finished', ALL],
  stop: ['stopped', ALL],
  'stop without draining': ['stopped', ALL],
  cancel: ['cancelled', ALL],
  'cancel with a stuck sink': ['cancelled', ALL],
  'cancel with a close that throws': ['cancelled', ALL],
  'cancel between restarts': ['cancelled', ALL],
  abort: ['AbortError', ALL],
  'abort while opening': ['AbortError', ['writer']],
  'source fails': ['source', ['source', 'function', 'writer']],
  'open fails': ['process', ['function', 'writer']],
  'function fails': ['process', ALL],
  'close fails': ['process', ALL],
  'createWriter fails': ['sink', []],
  'write fails': ['sink', ALL],
  'flush fails': ['sink', ALL],
  "writer's close fails": ['sink', ALL],
  'restarts run out': ['sink', ALL],
  break: ['left', FED],
  unsubscribe: ['left', FED],
  destroy: ['left', FED],
};

test.each([
  [1, []],
  [3, []],
  [2, ['--disallow-code-generation-from-strings']],
])(
  'however a job ends, all is closed once and the process exits (parallelism %i, flags %j)',
  async (parallelism, nodeFlags) => {
    const child = startScript(
      join(import.meta.dirname, 'support/endings.ts'),
      [String(parallelism)],
      { nodeFlags },
    );
    const report = JSON.parse(await outputOf(child));
    expect(child.stderr).toBe('');
    expect(Object.keys(report)).toEqual(Object.keys(EXPECTED));
    for (const [name, [expected, opened]] of Object.entries(EXPECTED)) {
      const { outcome, resources, closesAtEnd } = report[name];
      const once = resources.map(() => 1);
      expect({
        name,
        outcome,
        opened: resources.map((resource) => resource.name),
        closesAtEnd,
        closes: resources.map(({ closes }) => closes),
      }).toEqual({
        name,
        outcome: expected,
        opened: expect.arrayContaining(opened),
        closesAtEnd: once,
        closes: once,
      });
    }
  },
);
