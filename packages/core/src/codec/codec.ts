import { mistake } from '../errors/error.ts';
import { Decoder } from './decoder.ts';
import { Encoder, Unencodable } from './encoder.ts';

/** The bytes of one value. Throws `Unencodable` if it would not come back as it is. */
export function encode(value: unknown): Uint8Array {
  const encoder = new Encoder();
  encoder.write(value);
  return encoder.bytes;
}

export function decode(bytes: Uint8Array): unknown {
  return new Decoder(bytes).read();
}

/** A deep copy, as a checkpoint or another thread would see the value. */
export function copy<T>(value: T): T {
  const flat =
    typeof value !== 'object' && typeof value !== 'function' && typeof value !== 'symbol';
  return flat ? value : (decode(encode(value)) as T);
}

/** Turns `Unencodable` into an error that names what held the value. Other errors pass unchanged. */
export function explainUnencodable(error: unknown, holder: string, remedy: string): unknown {
  if (!(error instanceof Unencodable)) return error;
  return mistake(
    'NOT_SERIALIZABLE',
    `${holder} holds ${error.culprit}, which would not come back as it is. ${remedy}`,
  );
}
