import { join } from 'node:path';
import { listState, mapState } from 'tidemark';
import {
  collectSink,
  TestEnvironment,
  testSource,
  type TestEnvironmentOptions,
} from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { tempDir } from '../../../test/support/index.ts';
import { startScripted } from './support/keyed-job.ts';

const items = listState<number>('items');
const owner = mapState<string, number>('owner');

/** Stores numbers. `held` gives each subtask's list and the subtask that wrote its broadcast state. */
async function start(union: boolean, options: TestEnvironmentOptions) {
  // The subtasks' broadcast states differ on purpose, to tell which copy a restore hands out.
  const env = new TestEnvironment({ ...options, strict: false });
  const [numbers, control] = [testSource<number>(), testSource<string>()];
  const held: [number[], number | undefined][] = [];
  env
    .addSource(numbers)
    .rebalance()
    .connect(env.addSource(control).broadcast(owner))
    .process({
      open(ctx) {
        held[ctx.subtaskIndex] = [[...ctx.getOperatorState(items, { union })], undefined];
      },
      processElement: (n, ctx) => ctx.getOperatorState(items, { union }).add(n),
      processBroadcastElement(_, ctx) {
        held[ctx.subtaskIndex]![1] = ctx.getBroadcastState(owner).get('index');
        ctx.getBroadcastState(owner).set('index', ctx.subtaskIndex);
      },
    })
    .addSink(collectSink());
  return { numbers, control, held, job: await env.start() };
}

test.each([
  [
    false,
    2,
    [
      [1, 3],
      [2, 4],
    ],
  ],
  [false, 3, [[1, 4], [3], [2]]],
  [false, 1, [[1, 3, 2, 4]]],
  [true, 3, Array.from({ length: 3 }, () => [1, 3, 2, 4])],
])('with union %s, two subtasks are restored as %i', async (union, parallelism, lists) => {
  const savepoint = join(tempDir(), 'savepoint');
  const first = await start(union, { parallelism: 2 });
  for (const n of [1, 2, 3, 4]) await first.numbers.emit(n);
  await first.control.emit('mark');
  await first.job.stop({ savepoint });

  const { control, held, job } = await start(union, { parallelism, fromSavepoint: savepoint });
  // The restored source has already read the first of these.
  for (const word of ['mark', 'look']) await control.emit(word);
  expect(held).toEqual(lists.map((list, index) => [list, index % 2]));
  await job.cancel();
});

test('one list cannot be both split and union', async () => {
  const { run } = await startScripted();
  const asking = run('a', (ctx) => [
    ctx.getOperatorState(items),
    ctx.getOperatorState(items, { union: true }),
  ]);
  await expect(asking).rejects.toMatchObject({ code: 'STATE_NAME_CONFLICT' });
});
