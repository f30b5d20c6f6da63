/** A line at the foot of the terminal that is redrawn at each reading, and makes way for other output. */
import { isatty } from 'node:tty';
import type { Job, JobMetrics } from 'tidemark';
import { statusText } from './status-text.ts';

const ERASE = '\r\u001b[K';

/** Does nothing unless standard error is a terminal. Returns a function that removes the line. */
export function showStatus(job: Job): (() => void) | undefined {
  const { stdout, stderr } = process;
  if (!stderr.isTTY || process.env['TERM'] === 'dumb') return undefined;
  const draw = stderr.write.bind(stderr);
  let shown = false;
  let midLine = false;
  const erase = () => {
    if (shown) draw(ERASE);
    shown = false;
  };

  // The job's own code writes to these streams too, so this is the only place to catch it all.
  for (const stream of [stdout, stderr].filter(({ isTTY }) => isTTY)) {
    const write = stream.write.bind(stream) as (...args: unknown[]) => boolean;
    stream.write = (chunk: string | Uint8Array, ...rest: unknown[]) => {
      erase();
      const last = chunk.at(-1);
      if (last !== undefined) midLine = last !== '\n' && last !== 0x0a;
      return write(chunk, ...rest);
    };
  }

  let previous: JobMetrics | undefined;
  const readings = job.metrics.subscribe({
    next(metrics) {
      // A line that wraps could not be erased.
      const text = statusText(metrics, previous).slice(0, (stderr.columns || 80) - 1);
      previous = metrics;
      if (midLine || userMayBeTyping()) return;
      draw(ERASE + text);
      shown = true;
    },
    error: erase,
  });
  return () => {
    readings.unsubscribe();
    erase();
  };
}

function userMayBeTyping(): boolean {
  return isatty(0) && process.stdin.readableFlowing !== null;
}
