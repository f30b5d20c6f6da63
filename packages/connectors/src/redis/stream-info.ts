/** What a stream says of itself, and what that reveals about entries that are gone. */
import { TidemarkError } from 'tidemark';
import { reportGap, type GapContext } from '../gaps.ts';
import type { Connection } from './connection.ts';
import type { RawEntry } from './entries.ts';
import { follows, ORIGIN } from './ids.ts';
import type { SourceSettings } from './source-options.ts';

export interface StreamInfo {
  /** How many entries it holds, and how many it was ever given. */
  readonly length: number;
  readonly added: number;
  /** The oldest entry that it holds. */
  readonly firstId: string | undefined;
  /** The newest entry that it was ever given. */
  readonly lastId: string;
}

/** A reader's place in a stream. Part of the stored format. */
export interface Cursor {
  /** Reading goes on after this ID. */
  id: string;
  /** How many of the entries ever added lie behind; unknown at first after a start from an ID. */
  passed: number | undefined;
}

/** The longest that a read blocks. A connection that is cut in silence is noticed only after it. */
export const BLOCK = 1000;

/** Reads a reply in which names and values alternate. */
export function propertiesOf(reply: readonly unknown[]): Map<string, unknown> {
  const properties = new Map<string, unknown>();
  for (let at = 0; at < reply.length; at += 2) properties.set(String(reply[at]), reply[at + 1]);
  return properties;
}

/** Runs `commands` at the same instant as it looks at the stream. A missing key is an empty stream. */
export async function inspect<R extends unknown[]>(
  connection: Connection,
  { stream, address }: { stream: string; address: string },
  ...commands: string[][]
): Promise<[StreamInfo, ...R]> {
  const [reply, ...rest] = await connection.atomically<[unknown[] | undefined, ...R]>(
    [['XINFO', 'STREAM', stream], ...commands],
    'ERR no such key',
  );
  if (!reply) return [{ length: 0, added: 0, firstId: undefined, lastId: ORIGIN }, ...rest];
  const properties = propertiesOf(reply);
  if (!properties.has('entries-added')) {
    const message = `Redis at ${address} does not count a stream's entries, so a loss would go unnoticed. Use Redis 7 or later.`;
    throw new TidemarkError('REDIS_REFUSED', message, { retryable: false });
  }
  const info = {
    length: properties.get('length') as number,
    added: properties.get('entries-added') as number,
    firstId: (properties.get('first-entry') as RawEntry | null)?.[0].toString(),
    lastId: String(properties.get('last-generated-id')),
  };
  return [info, ...rest];
}

/** Turns the `startFrom` option into a place that does not move. */
export function startOf(startFrom: string, { added, length, lastId }: StreamInfo): Cursor {
  if (startFrom === 'earliest') return { id: ORIGIN, passed: added - length };
  return startFrom === 'latest'
    ? { id: lastId, passed: added }
    : { id: startFrom, passed: undefined };
}

/** Whether all that the stream holds comes after `id`, so that its length is what is left to read. */
export const liesAhead = ({ firstId }: StreamInfo, id: string): boolean =>
  firstId === undefined || follows(firstId, id);

export const entryCount = (count: number) => `${count} ${count === 1 ? 'entry' : 'entries'}`;

/** Applies the `onGap` policy. `problem` completes 'The Redis stream "orders" …'. */
export function reportLoss(
  ctx: GapContext,
  { stream, address, onGap }: Pick<SourceSettings<unknown>, 'stream' | 'address' | 'onGap'>,
  problem: string,
): void {
  reportGap(ctx, onGap, {
    code: 'REDIS_GAP',
    fault: `The Redis stream "${stream}" at ${address} ${problem}`,
    remedy: 'Have Redis keep entries until they are read',
  });
}
