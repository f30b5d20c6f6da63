import type { ErrorCode } from 'tidemark';

/**
 * Turns bytes into records and back. It knows nothing of where they come from or go
 * to, so any format works with any connector that takes one.
 */
export interface Format<T> {
  /** Ends the names of the files that a sink writes, such as `'.jsonl'`. */
  readonly extension: string;
  /** Makes the decoder of one input, such as a file or a connection. */
  createDecoder(options: DecoderOptions): Decoder<T>;
  /** Makes the encoder of one output. An output is never resumed, so a header is written once. */
  createEncoder(): Encoder<T>;
  /** Reads a message that needs no framing, such as a Kafka value. Default: as a small file. */
  decodeMessage?(message: Uint8Array, out: DecoderOutput<T>): void;
  /** Writes a record as such a message, with no terminator. Default: as a file of one record. */
  encodeMessage?(value: T): string | Uint8Array;
}

/** What a source tells a decoder. */
export interface DecoderOptions {
  /** A longer record must be rejected without being held in memory. */
  readonly maxRecordBytes: number;
  /** An earlier decoder's `position`. The input then starts at its offset. */
  readonly from?: ReadPosition | undefined;
}

/** A place between two records of an input. Checkpoints store it. */
export interface ReadPosition {
  /** The number of bytes before it. */
  readonly offset: number;
  /** The number of the line that starts there, counted from 1. */
  readonly line: number;
  /** Plain data that a decoder needs to go on from there, such as a header or an encoding. */
  readonly state?: unknown;
}

/** Reads one input. Its records must not depend on how the bytes were cut into chunks. */
export interface Decoder<T> {
  /** Adds input, once `read` has returned true. The chunk's memory is reused after the call. */
  push(chunk: Uint8Array): void;
  /** Declares the input complete, so that the next `read` delivers an unterminated last record. */
  end(): void;
  /** Delivers records. True when they ran out; false, at once, when `out.collect` returned false. */
  read(out: DecoderOutput<T>): boolean;
  /** Just past what has been delivered, even during `collect`. Asked for only at checkpoints. */
  readonly position: ReadPosition;
}

/** Where a decoder delivers. */
export interface DecoderOutput<T> {
  /** Takes a record. False asks for a pause. */
  collect(this: void, value: T): boolean;
  /** Applies the source's policy to a record that cannot be read. It throws, or reading goes on. */
  reject(this: void, rejection: Rejection): void;
  /** Tells the user of a guess that reading rests on. */
  warn?(this: void, guess: Omit<Rejection, 'record' | 'offset'>): void;
}

/** A record that cannot be read, and where it starts. */
export interface Rejection {
  /** Its text, if there is any to show: an oversized record is not kept. */
  readonly record?: string;
  /** The code of the error or warning, such as `'INVALID_RECORD'`. */
  readonly code: ErrorCode;
  /** The number of bytes before it. */
  readonly offset: number;
  /** The line on which it starts, counted from 1. */
  readonly line: number;
  /** Completes "Line 3 of a.jsonl …", such as `'is not valid JSON'`. */
  readonly problem: string;
  /** An instruction with no full stop, such as `'Correct the line'`. */
  readonly remedy: string;
}

/** Writes one output. */
export interface Encoder<T> {
  /** The record with its terminator, after the header if it is the first. Text goes as UTF-8. */
  encode(value: T): string | Uint8Array;
}
