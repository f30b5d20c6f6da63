import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tsc } from '../../../test/support/install.ts';

test('types are inferred exactly, and wrong programs do not compile', async () => {
  const { code, stdout } = await tsc(join(import.meta.dirname, 'types'), '--listFiles').exited;
  expect(stdout).toMatch(/types\/streams\.ts$/m);
  expect(stdout.split('\n').filter((line) => line.includes('error TS'))).toEqual([]);
  expect(code).toBe(0);
});
