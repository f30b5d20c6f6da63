import type { Logger } from 'tidemark';
import { printable } from './text.ts';

/** Tells the user something on standard error. Later lines are indented, so none can pass for a message. */
export function say(message: string): void {
  process.stderr.write(`tidemark: ${message.split('\n').map(printable).join('\n  ')}\n`);
}

export const terminalLogger: Logger = { info: say, warn: say, error: say };
