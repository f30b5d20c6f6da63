import { OptionReader } from '../options.ts';
import { Fault } from './fault.ts';
import type { DecoderOptions, DecoderOutput, Format, ReadPosition } from './format.ts';
import { parseJson, type JsonSettings } from './json-parser.ts';
import { writeJson } from './json-writer.ts';
import { LineDecoder } from './line-decoder.ts';
import { messageText } from './message-text.ts';
import { TEXT_OPTIONS, textSettings, type TextOptions, type TextSettings } from './text-options.ts';

/** The options of {@link jsonLines}. */
export interface JsonLinesOptions<T = unknown> extends TextOptions<T> {
  /** Each line is an array, whose elements are the records. */
  readonly arrays?: boolean;
  /** For an integer that a number would change, such as 9007199254740993. Default: a bad record. */
  readonly largeIntegers?: 'reject' | 'round' | 'string' | 'bigint';
  /** A line with more levels of arrays and objects is a bad record. Default: 128. */
  readonly maxDepth?: number;
}

interface Settings<T> extends TextSettings<T>, JsonSettings {
  readonly arrays: boolean;
}

const OPTIONS = ['arrays', 'largeIntegers', 'maxDepth', ...TEXT_OPTIONS] as const;
const NO_ARRAY = new Fault(
  'INVALID_JSON',
  'is not an array',
  'Correct it, or leave out arrays: true',
);

/**
 * One JSON value on each line; blank lines are passed over. Only a schema checks `T`. Writing
 * refuses what JSON would silently lose, such as NaN or a Map, and leaves out undefined fields.
 */
export function jsonLines<T = unknown>(options: JsonLinesOptions<T> = {}): Format<T> {
  const reader = new OptionReader('jsonLines', options, OPTIONS);
  const settings: Settings<T> = {
    ...textSettings<T>(reader),
    arrays: reader.choice('arrays', [false, true]),
    largeIntegers: reader.choice('largeIntegers', ['reject', 'round', 'string', 'bigint']),
    // Much deeper values overflow the stack of whatever copies or stores them.
    maxDepth: reader.integer('maxDepth', 1, 1000, 128),
  };
  const write = (value: T) =>
    writeJson(settings.arrays ? [value] : value, settings.largeIntegers === 'bigint');
  return {
    extension: '.jsonl',
    createDecoder: (decoding) => new JsonLines(settings, decoding),
    createEncoder: () => ({ encode: (value) => `${write(value)}\n` }),
    decodeMessage: (message, out) => decodeMessage(message, settings, out),
    encodeMessage: write,
  };
}

class JsonLines<T> extends LineDecoder<T> {
  readonly #settings: Settings<T>;
  /** The array that is being delivered, and how many of its elements have been. */
  #elements: readonly unknown[] = [];
  #delivered = 0;
  /** How many elements of the first array were delivered before the restore. */
  #resumeAt: number;

  constructor(settings: Settings<T>, options: DecoderOptions) {
    super(settings, options);
    this.#settings = settings;
    this.#resumeAt = (options.from?.state as { element?: number } | undefined)?.element ?? 0;
  }

  override get position(): ReadPosition {
    const within = this.#delivered < this.#elements.length;
    const element = within ? this.#delivered : this.#resumeAt;
    const start = within ? this.framer.lastStart : this.framer.position;
    return element === 0 ? start : { ...start, state: { ...start.state, element } };
  }

  protected readLines(out: DecoderOutput<T>): boolean {
    const { framer } = this;
    const settings = this.#settings;
    if (!this.#deliverElements(out)) return false;
    for (let line = framer.next(); line !== undefined; line = framer.next()) {
      if (typeof line !== 'string') out.reject(this.explain(line).of(line.record, line));
      else if (line.trim() !== '') {
        const value = parse(line, settings);
        if (value instanceof Fault) this.deliver(value, line, out);
        else if (settings.arrays) {
          [this.#elements, this.#delivered, this.#resumeAt] = [
            value as unknown[],
            this.#resumeAt,
            0,
          ];
          if (!this.#deliverElements(out)) return false;
        } else if (!this.deliver(settings.check(value), line, out)) return false;
      }
    }
    return true;
  }

  #deliverElements(out: DecoderOutput<T>): boolean {
    while (this.#delivered < this.#elements.length) {
      const element = this.#elements[this.#delivered++];
      const result = this.#settings.check(element);
      if (result instanceof Fault) {
        this.deliver(inElement(result, this.#delivered), textOf(element), out);
      } else if (!out.collect(result)) return false;
    }
    return true;
  }
}

function parse(text: string, settings: Settings<unknown>): unknown {
  const value = parseJson(text, settings);
  return !settings.arrays || value instanceof Fault || Array.isArray(value) ? value : NO_ARRAY;
}

/** A message is one JSON text, which may run over several lines. */
function decodeMessage<T>(message: Uint8Array, settings: Settings<T>, out: DecoderOutput<T>): void {
  const text = messageText(message, settings.encoding, out);
  if (text === undefined) return;
  const value = parse(text, settings);
  if (value instanceof Fault) return out.reject(value.of(text));
  (settings.arrays ? (value as unknown[]) : [value]).forEach((element, index) => {
    const result = settings.check(element);
    if (!(result instanceof Fault)) out.collect(result);
    else if (settings.arrays) out.reject(inElement(result, index + 1).of(textOf(element)));
    else out.reject(result.of(text));
  });
}

const inElement = ({ code, problem, remedy }: Fault, number: number) =>
  new Fault(code, `has an element, number ${number}, that ${problem}`, remedy);

const textOf = (element: unknown) =>
  JSON.stringify(element, (_, each: unknown) => (typeof each === 'bigint' ? String(each) : each));
