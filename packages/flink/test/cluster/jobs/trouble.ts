/** Throws at one record, leaves a rejection unhandled, or has every subtask spin for ever. */
import { writeFileSync } from 'node:fs';
import { defineJob } from 'tidemark';

function refuse(n: number): number {
  if (n === 13) throw new RangeError('Thirteen is unlucky', { cause: new Error('superstition') });
  return n;
}

function spin(): never {
  writeFileSync(`spinning-${process.pid}`, '');
  for (;;);
}

function stray(n: number): number {
  void Promise.reject(new Error('Nobody waits for this'));
  return n;
}

export default defineJob((env, params) => {
  env
    .fromIterable(Array.from({ length: 20 }, (_, n) => n))
    .rebalance()
    .map(params.spin ? spin : params.stray ? stray : refuse)
    .name('fussy')
    .addSink(() => {});
});
