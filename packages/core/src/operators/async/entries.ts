/** What `mapAsync` holds, and how that is stored. */
import { encode, explainUnencodable } from '../../codec/codec.ts';
import { mistake, TidemarkError } from '../../errors/error.ts';
import { messageOf } from '../../errors/preview.ts';
import type { StateCodec } from '../../state/descriptors.ts';
import type { OperatorHost } from '../operator.ts';

export interface RecordEntry {
  readonly kind: 'record';
  readonly value: unknown;
  readonly timestamp: number | undefined;
  /** Set once its call has ended. It is not stored: a restore calls again. */
  outcome: Outcome | undefined;
}

export type Outcome =
  | { readonly ok: true; readonly result: unknown }
  | { readonly ok: false; readonly error: unknown };

/** Something that came in and has not yet gone out. */
export type Entry =
  | RecordEntry
  | { readonly kind: 'watermark'; readonly watermark: number }
  | { readonly kind: 'status'; readonly idle: boolean };

/** Part of the stored format. */
interface Stored {
  /** Whether the records went through a codec. */
  readonly coded: boolean;
  /** In input order: a watermark, a change of idleness, or a record with its timestamp. */
  readonly entries: readonly (number | boolean | readonly [unknown, number | undefined])[];
}

type Codec = StateCodec<unknown> | undefined;

export function storeEntries(held: readonly Entry[], codec: Codec): Uint8Array {
  const entries = held.map((entry): Stored['entries'][number] => {
    if (entry.kind !== 'record') return entry.kind === 'watermark' ? entry.watermark : entry.idle;
    return [codec ? codec.encode(entry.value) : entry.value, entry.timestamp];
  });
  try {
    return encode({ coded: codec !== undefined, entries } satisfies Stored);
  } catch (error) {
    const remedy = codec
      ? "Make mapAsync's codec return plain data."
      : 'Use plain data, or give mapAsync a codec.';
    throw explainUnencodable(error, 'A record in flight', remedy);
  }
}

/** This subtask's share of the restored checkpoint. */
export function restoreEntries(host: OperatorHost, codec: Codec): Entry[] {
  const entries = (host.inherited as (Stored | undefined)[]).flatMap(
    (stored) =>
      stored?.entries.map((item): Entry => {
        if (typeof item === 'number') return { kind: 'watermark', watermark: item };
        if (typeof item === 'boolean') return { kind: 'status', idle: item };
        const value = stored.coded ? decodeRecord(item[0], codec) : item[0];
        return { kind: 'record', value, timestamp: item[1], outcome: undefined };
      }) ?? [],
  );
  if (host.restored.length === 0 || host.restored.length === host.parallelism) return entries;
  // One earlier subtask's watermarks say nothing of another's records, so time waits for them all.
  const records = entries.filter(({ kind }) => kind === 'record');
  return [...records, { kind: 'watermark', watermark: host.watermark }];
}

function decodeRecord(stored: unknown, codec: Codec): unknown {
  if (!codec) {
    throw mistake(
      'STATE_VERSION_MISMATCH',
      'The checkpoint holds records that went through a codec, but mapAsync has none. Put the codec back.',
    );
  }
  try {
    return codec.decode(stored);
  } catch (cause) {
    const message = `The codec could not decode a stored record: ${messageOf(cause)}`;
    throw new TidemarkError('STATE_MIGRATION_FAILED', message, { cause, retryable: false });
  }
}
