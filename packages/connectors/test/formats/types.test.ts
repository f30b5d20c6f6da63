import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tsc } from '../../../../test/support/install.ts';

test('records take their types from the columns or the schema', async () => {
  const { code, stdout } = await tsc(join(import.meta.dirname, 'types'), '--listFiles').exited;
  expect(stdout).toMatch(/types\/records\.ts$/m);
  expect(stdout.split('\n').filter((line) => line.includes('error TS'))).toEqual([]);
  expect(code).toBe(0);
});
