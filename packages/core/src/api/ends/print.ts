import { inspect } from 'node:util';
import { mistake } from '../../errors/error.ts';
import type { Sink, SinkContext } from '../../operators/sink/sink.ts';
import { stateless } from './sink-node.ts';

const MOST_BUFFERED = 64 * 1024;
const ONE_LINE = {
  depth: null,
  breakLength: Infinity,
  compact: true,
  maxArrayLength: null,
  maxStringLength: null,
};

// A process has one standard output, so all prints share a buffer, which keeps their lines in order.
const printers = new Set<SinkContext>();
let text = '';
let written = Promise.resolve();

/** Writes a line for each record to standard output: a string as it is, anything else as Node shows it. */
export function printSink(label: string | undefined): Sink<unknown> {
  const prefix = label === undefined ? '' : `${label}> `;
  const sink: Sink<unknown> & { movable: true } = {
    name: 'print',
    parallel: false,
    local: true,
    movable: true,
    createWriter(ctx) {
      const { stdout } = process;
      if (printers.add(ctx).size === 1) stdout.on('error', failAll);
      const leave = () => {
        if (printers.delete(ctx) && printers.size === 0) stdout.off('error', failAll);
      };
      return {
        write(value) {
          // Lines are gathered only until the code that is running returns, so none waits.
          if (text === '') queueMicrotask(() => void send());
          text += `${prefix}${typeof value === 'string' ? value : inspect(value, ONE_LINE)}\n`;
          return text.length >= MOST_BUFFERED || stdout.writableNeedDrain ? send() : undefined;
        },
        flush: send,
        // The error of a write comes after its callback, so the listener stays a little longer.
        close: () => void send().then(() => setImmediate(leave)),
      };
    },
  };
  return stateless(sink);
}

function send(): Promise<void> {
  if (text !== '') written = new Promise((resolve) => process.stdout.write(text, () => resolve()));
  text = '';
  return written;
}

function failAll(error: NodeJS.ErrnoException): void {
  const cause =
    error.code === 'EPIPE' ? mistake('OUTPUT_CLOSED', 'Standard output was closed.') : error;
  for (const printer of printers) printer.fail(cause);
}
