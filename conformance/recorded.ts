/** The recorded set: scenarios with Flink's results, one JSON value a line, compressed with Brotli. */
import { readFileSync, writeFileSync } from 'node:fs';
import { brotliCompressSync, brotliDecompressSync, constants } from 'node:zlib';
import type { Recording } from './scenario/model.ts';

export const RECORDED_FILE = new URL('recorded.jsonl.br', import.meta.url);
export const RECORDED_SEED = 1;

export function readRecorded(): Recording[] {
  const lines = brotliDecompressSync(readFileSync(RECORDED_FILE)).toString().split('\n');
  return lines.map((line) => JSON.parse(line) as Recording);
}

export function writeRecorded(recordings: readonly Recording[]): void {
  const lines = recordings.map((recording) => JSON.stringify(recording)).join('\n');
  const params = { [constants.BROTLI_PARAM_QUALITY]: 10 };
  writeFileSync(RECORDED_FILE, brotliCompressSync(lines, { params }));
}
