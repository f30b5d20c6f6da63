/**
 * A checkpoint as bytes; docs/checkpoint-format.md describes them. Every version begins with the
 * magic and the version number, and ends with the checksum, so that damage is told from novelty.
 */
import { setImmediate } from 'node:timers/promises';
import { crc32 } from 'node:zlib';
import { decode, encode } from '../../codec/codec.ts';
import { mistake, type TidemarkError } from '../../errors/error.ts';
import type { Checkpoint } from './checkpoint.ts';

const MAGIC = 'TIDEMARK';
const VERSION = 1;
const HEADER = 16;
const CHECKSUM = 4;
/** How many bytes are summed between two turns of the event loop. */
const STRIDE = 4 << 20;

/** The pieces of the file, in order. Keyed state is not copied. */
export async function encodeCheckpoint(checkpoint: Checkpoint): Promise<Uint8Array[]> {
  const chunks: Uint8Array[] = [];
  const manifest = encode(
    mapChunks(checkpoint, (chunk: Uint8Array) => (chunks.push(chunk), chunk.length)),
  );
  const header = Buffer.alloc(HEADER, MAGIC);
  header.writeUInt32LE(VERSION, 8);
  header.writeUInt32LE(manifest.length, 12);
  const parts = [header, manifest, ...chunks];
  const trailer = Buffer.alloc(CHECKSUM);
  trailer.writeUInt32LE(await checksum(parts));
  return [...parts, trailer];
}

/** `name` says where the bytes came from, for messages. */
export async function decodeCheckpoint(bytes: Uint8Array, name: string): Promise<Checkpoint> {
  const file = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const end = file.length - CHECKSUM;
  if (end < HEADER) throw damaged(name, `it has only ${file.length} bytes`);
  if (file.toString('latin1', 0, 8) !== MAGIC) throw damaged(name, 'it does not begin as one does');
  if ((await checksum([file.subarray(0, end)])) !== file.readUInt32LE(end)) {
    throw damaged(name, 'its checksum does not match');
  }
  const version = file.readUInt32LE(8);
  if (version > VERSION) {
    throw mistake(
      'CHECKPOINT_TOO_NEW',
      `Checkpoint ${name} has format version ${version}, and this Tidemark reads up to ${VERSION}. Upgrade Tidemark.`,
    );
  }
  let at = HEADER + file.readUInt32LE(12);
  const manifest = decode(file.subarray(HEADER, at)) as Checkpoint;
  return mapChunks(manifest, (length: number) => bytes.subarray(at, (at += length)));
}

function damaged(name: string, why: string): TidemarkError {
  return mistake('CHECKPOINT_DAMAGED', `Checkpoint ${name} is damaged: ${why}.`);
}

/** The manifest is the checkpoint with each key group's bytes replaced by their length. */
function mapChunks(checkpoint: Checkpoint, convert: (chunk: never) => unknown): Checkpoint {
  const operators = checkpoint.operators.map((operator) => ({
    ...operator,
    subtasks: operator.subtasks.map((subtask) => ({
      ...subtask,
      groups: new Map(
        Array.from(subtask.groups, ([group, chunk]) => [
          group,
          convert(chunk as never) as Uint8Array,
        ]),
      ),
    })),
  }));
  return { ...checkpoint, operators };
}

async function checksum(parts: readonly Uint8Array[]): Promise<number> {
  let sum = 0;
  let unbroken = 0;
  for (const part of parts) {
    for (let at = 0; at < part.length; at += STRIDE) {
      const piece = part.subarray(at, at + STRIDE);
      sum = crc32(piece, sum);
      if ((unbroken += piece.length) < STRIDE) continue;
      unbroken = 0;
      await setImmediate();
    }
  }
  return sum;
}
