import { join } from 'node:path';
import { start, type Child } from '../../../test/support/index.ts';

export const BIN = 'node_modules/.bin/tidemark';

/** Starts the installed command in a project. */
export function tidemark(cwd: string, ...args: string[]): Child {
  return start(join(cwd, BIN), args, { cwd });
}

/** The text of a JavaScript job whose function has this body, on line 3. */
export function jobOf(body: string, options = '{}'): string {
  return `import * as t from 'tidemark';
export default t.defineJob(async (env, params) => {
${body}
}, ${options});`;
}

/** Sums the numbers up to `--to` by parity, with a timer for each sum, and then waits unless given `--end`. */
export const SUMS = jobOf(`
const sum = t.valueState('sum');
async function* numbers() {
  for (let n = 1; n <= Number(params.to); n++) yield n;
  if (!params.end) await new Promise(() => setInterval(() => {}, 1000));
}
env.fromIterable(numbers, { replay: true }).name('numbers')
  .keyBy((n) => (n % 2 ? 'odd' : 'even'))
  .process({
    processElement(n, ctx, out) {
      const state = ctx.getState(sum);
      state.update((state.value() ?? 0) + n);
      ctx.timerService.registerEventTimeTimer(1000 + n);
      out.collect(ctx.currentKey + ' ' + state.value());
    },
    onTimer() {},
  }).uid(params.uid ?? 'sums')
  .print();`);
