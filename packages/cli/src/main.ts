#!/usr/bin/env node
import { setImmediate } from 'node:timers/promises';
import { EXIT } from './exit.ts';
import { runCommandLine } from './program.ts';
import { say } from './terminal/messages.ts';

// A reader that has gone, such as `head`, is no fault. Any other failure to write loses results.
let outputLost = false;
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code === 'EPIPE' || outputLost) return;
  outputLost = true;
  say(`Standard output could not be written: ${error.message}`);
});
process.stderr.on('error', () => {});

process.once('beforeExit', () => {
  say('The job waits for a promise that nothing is left to settle.');
  process.exit(EXIT.failed);
});

const code = await runCommandLine(process.argv.slice(2));
// The process ends once its output is written, whatever the job's module has left open.
for (const stream of [process.stdout, process.stderr]) {
  await new Promise((written) => stream.write('', written));
  // The error of a write comes after its callback.
  await setImmediate();
}
process.exit(outputLost ? EXIT.failed : code);
