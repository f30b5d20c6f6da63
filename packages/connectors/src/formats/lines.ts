import { OptionReader } from '../options.ts';
import type { DecoderOutput, Format } from './format.ts';
import { LineDecoder } from './line-decoder.ts';
import { messageText } from './message-text.ts';
import { unwritable } from './unwritable.ts';

/** The options of {@link lines}. */
export interface LinesOptions {
  /** What ends a record. Default: `'\n'`, which in reading also takes `'\r\n'`. */
  readonly delimiter?: string;
}

const HALF_A_CHARACTER = /\p{Cs}/u;

/** UTF-8 text in which each line, even an empty one, is a record. */
export function lines(options: LinesOptions = {}): Format<string> {
  const delimiter = new OptionReader('lines', options, ['delimiter']).text('delimiter', '\n');
  return {
    extension: '.txt',
    createDecoder: (settings) => new TextLines(delimiter, settings),
    decodeMessage(message, out) {
      const text = messageText(message, out);
      if (text !== undefined) out.collect(text);
    },
    encodeMessage: (value) => value,
    createEncoder: () => ({ encode: (value) => encodeLine(value, delimiter) }),
  };
}

class TextLines extends LineDecoder<string> {
  protected deliver(line: string, out: DecoderOutput<string>): boolean {
    return out.collect(line);
  }
}

function encodeLine(value: unknown, delimiter: string): string {
  if (typeof value !== 'string') {
    throw unwritable('lines()', 'it is not a string', 'Map it to one, or use jsonLines()');
  }
  const line = value + delimiter;
  // With '||' as the delimiter, 'a|' is cut short too.
  const cutShort =
    delimiter === '\n'
      ? value.includes('\n') || value.endsWith('\r')
      : line.indexOf(delimiter) < value.length;
  if (!cutShort && !HALF_A_CHARACTER.test(value)) return line;
  const problem = cutShort ? 'it holds a line ending' : 'it holds half of a surrogate pair';
  throw unwritable('lines()', problem, 'Remove that, or use jsonLines()');
}
