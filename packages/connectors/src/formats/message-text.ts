import { signatureOf } from '../text/detection.ts';
import { utf8, type Encoding } from '../text/encoding.ts';
import { undecodable } from './fault.ts';
import type { DecoderOutput } from './format.ts';

/** A whole message as text, or undefined once it has been rejected. Programs write these, so nothing is guessed. */
export function messageText(
  message: Uint8Array,
  declared: Encoding | undefined,
  out: DecoderOutput<never>,
): string | undefined {
  let bytes = Buffer.from(message.buffer, message.byteOffset, message.length);
  const mark = bytes[0]! >= 0xef ? signatureOf(bytes, true, false) : undefined;
  if (mark) bytes = bytes.subarray(mark.length);
  const encoding = mark?.encoding ?? declared ?? utf8;
  const text = encoding.decode(bytes);
  if (text === undefined) out.reject(undecodable(encoding.name).of(encoding.salvage(bytes)));
  return text;
}
