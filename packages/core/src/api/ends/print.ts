import { inspect } from 'node:util';
import { mistake } from '../../errors/error.ts';
import type { Sink } from '../../operators/sink/sink.ts';

const MOST_BUFFERED = 64 * 1024;
const ONE_LINE = {
  depth: null,
  breakLength: Infinity,
  compact: true,
  maxArrayLength: null,
  maxStringLength: null,
};

/** Writes a line for each record to standard output: a string as it is, anything else as Node shows it. */
export function printSink(label: string | undefined): Sink<unknown> {
  const prefix = label === undefined ? '' : `${label}> `;
  return {
    name: 'print',
    parallel: false,
    createWriter(ctx) {
      const { stdout } = process;
      let text = '';
      let written = Promise.resolve();
      const fail = (error: NodeJS.ErrnoException) =>
        ctx.fail(
          error.code === 'EPIPE' ? mistake('OUTPUT_CLOSED', 'Standard output was closed.') : error,
        );
      // Lines are gathered only until the code that is running returns, so none waits.
      const send = () => {
        if (text !== '') written = new Promise((resolve) => stdout.write(text, () => resolve()));
        text = '';
        return written;
      };
      stdout.on('error', fail);
      return {
        write(value) {
          if (text === '') queueMicrotask(() => void send());
          text += `${prefix}${typeof value === 'string' ? value : inspect(value, ONE_LINE)}\n`;
          return text.length >= MOST_BUFFERED || stdout.writableNeedDrain ? send() : undefined;
        },
        flush: send,
        close() {
          // The error of a write comes after its callback, so the listener stays a little longer.
          void send().then(() => setImmediate(() => stdout.off('error', fail)));
        },
      };
    },
  };
}
