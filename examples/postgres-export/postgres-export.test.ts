import { collectSink, TestEnvironment } from 'tidemark/testkit';
import { expect, test } from 'vitest';
import { exportOrders } from './job.ts';

test('lines keep the order of the rows, whichever look-up answers first', async () => {
  const env = new TestEnvironment();
  const out = collectSink();
  const answer = new Map();
  const orders = [1, 2].map((id) => ({ id, customerId: id, note: 'two\nlines' }));
  const nameOf = (id) => new Promise((resolve) => answer.set(id, resolve));
  exportOrders(env.fromIterable(orders), nameOf).addSink(out);
  await env.start();
  answer.get(2)(null);
  await env.settle();
  expect(out.values).toEqual([]);
  answer.get(1)('Customer 1');
  await env.settle();
  expect(out.values).toEqual([
    '{"id":1,"customer":"Customer 1","note":"two\\nlines"}\n',
    '{"id":2,"customer":null,"note":"two\\nlines"}\n',
  ]);
});
