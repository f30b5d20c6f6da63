import { OptionReader, refuse } from '../options.ts';
import { HALF_A_CHARACTER, UNICODE } from '../text/encoding.ts';
import { Fault } from './fault.ts';
import type { DecoderOptions, DecoderOutput, Format } from './format.ts';
import { LineDecoder } from './line-decoder.ts';
import { messageText } from './message-text.ts';
import {
  TEXT_OPTIONS,
  textSettings,
  unchecked,
  type TextOptions,
  type TextSettings,
} from './text-options.ts';
import { unwritable } from './unwritable.ts';

/** The options of {@link lines}. */
export interface LinesOptions<T = string> extends TextOptions<T> {
  /** What ends a record. Default: LF, CRLF or CR. With `'\n'`, a CR on its own is text. */
  readonly delimiter?: string;
}

interface Settings<T> extends TextSettings<T> {
  readonly delimiter: string | undefined;
}

const MULTI_BYTE = /^(shift_jis|gb|big5|euc)/;

/** Text in which each line, even an empty one, is a record. A broker's message is one record. */
export function lines<T = string>(options: LinesOptions<T> = {}): Format<NoInfer<T>> {
  const reader = new OptionReader('lines', options, ['delimiter', ...TEXT_OPTIONS]);
  const delimiter = options.delimiter === undefined ? undefined : reader.text('delimiter');
  const settings = { ...textSettings<T>(reader), delimiter };
  const { encoding, check } = settings;
  if (delimiter !== undefined && encoding && !UNICODE.includes(encoding)) {
    // In a multi-byte code page, the second byte of a character may be any from '0' up.
    const unsafe = MULTI_BYTE.test(encoding.name) ? /[^\p{Cc} -/]/u : /\P{ASCII}/u;
    if (unsafe.test(delimiter)) {
      refuse(`lines cannot find that delimiter in ${encoding.name}. Convert the text to UTF-8.`);
    }
  }
  return {
    extension: '.txt',
    createDecoder: (decoding) => new TextLines(settings, decoding),
    createEncoder: () => ({ encode: (value) => encodeLine(requireText(value), delimiter) }),
    decodeMessage(message, out) {
      const text = messageText(message, encoding, out);
      if (text === undefined) return;
      const result = check(text);
      if (result instanceof Fault) out.reject(result.of(text));
      else out.collect(result);
    },
    encodeMessage: requireText,
  };
}

class TextLines<T> extends LineDecoder<T> {
  readonly #check: Settings<T>['check'];

  constructor(settings: Settings<T>, options: DecoderOptions) {
    super(settings, options);
    this.#check = settings.check;
  }

  protected readLines(out: DecoderOutput<T>): boolean {
    const { framer } = this;
    const plain = this.#check === unchecked;
    for (let line = framer.next(); line !== undefined; line = framer.next()) {
      if (typeof line !== 'string') out.reject(this.explain(line).of(line.record, line));
      else if (!(plain ? out.collect(line as T) : this.deliver(this.#check(line), line, out)))
        return false;
    }
    return true;
  }
}

function requireText(value: unknown): string {
  if (typeof value !== 'string') {
    throw unwritable('lines()', 'it is not a string', 'Map it to one, or use jsonLines()');
  }
  if (!HALF_A_CHARACTER.test(value)) return value;
  throw unwritable(
    'lines()',
    'it holds half of a surrogate pair',
    'Remove that, or use jsonLines()',
  );
}

function encodeLine(value: string, delimiter: string | undefined): string {
  const line = value + (delimiter ?? '\n');
  let cutShort: boolean;
  if (delimiter === undefined) cutShort = value.includes('\n') || value.includes('\r');
  else if (delimiter === '\n') cutShort = value.includes('\n') || value.endsWith('\r');
  // With '||' as the delimiter, 'a|' is cut short too.
  else cutShort = line.indexOf(delimiter) < value.length;
  if (!cutShort) return line;
  throw unwritable('lines()', 'it holds a line ending', 'Remove that, or use jsonLines()');
}
