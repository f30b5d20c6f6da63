import { join } from 'node:path';
import { StreamEnvironment } from 'tidemark';
import { fileSource } from 'tidemark/connectors';
import { expect, test } from 'vitest';
import { tempDir } from '../../../test/support/temp-dir.ts';

test('files that are named go to the subtasks in turn', async () => {
  const names = ['a', 'b', 'c', 'd', 'e', 'f'];
  const dir = tempDir(Object.fromEntries(names.map((name) => [name, name])));
  const read = await new StreamEnvironment({ parallelism: 3 })
    .addSource(fileSource(names.map((name) => join(dir, name))))
    .process({ processElement: (line, ctx, out) => out.collect(`${ctx.subtaskIndex}${line}`) })
    .executeAndCollect();
  expect(read.toSorted()).toEqual(['0a', '0d', '1b', '1e', '2c', '2f']);
});
