import { utf8 } from '../text/encoding.ts';
import type { DecoderOutput } from './format.ts';

export function messageText(message: Uint8Array, out: DecoderOutput<never>): string | undefined {
  const text = utf8.decode(Buffer.from(message.buffer, message.byteOffset, message.length));
  if (text !== undefined) return text;
  const [problem, remedy] = ['is not valid UTF-8', 'Use bytes()'];
  out.reject({ code: 'INVALID_ENCODING', offset: 0, line: 1, problem, remedy });
  return undefined;
}
