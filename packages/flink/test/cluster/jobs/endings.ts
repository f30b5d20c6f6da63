/** Ends badly: as it loads on a task manager, with a child left running, or in a `close` that hangs. */
import { spawn } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { defineJob } from 'tidemark';

if (process.env['TIDEMARK_TASK'] && existsSync('unloadable')) throw new Error('No database here');

/** The child shares this process's output. The JVM is back to reading that when the task ends. */
async function leaveChild(): Promise<void> {
  writeFileSync('child', String(spawn('sleep', ['600'], { stdio: 'inherit' }).pid));
  console.log('left a child');
  await setTimeout(100);
}

function hang(): Promise<void> {
  writeFileSync('closing', '');
  return new Promise(() => {});
}

export default defineJob((env, params) => {
  const close = params.hang ? hang : leaveChild;
  env.fromIterable([1]).addSink({ createWriter: () => ({ write() {}, close }) });
});
