/**
 * The client supplies connections, logins and the wire format. Its Consumer is not used: that joins
 * a group and chooses its own offsets, whereas here checkpoints decide them.
 */
import type * as Kafka from '@platformatic/kafka';
import { loadPeer } from '../../optional-peer.ts';

export type Client = typeof Kafka;

const PEER = { name: '@platformatic/kafka', version: '1.35' };

export const loadClient = (owner: string): Promise<Client> =>
  loadPeer(owner, PEER, () => import('@platformatic/kafka'));

/** The isolation level that hides open and aborted transactions. */
export const READ_COMMITTED = 1;

/**
 * The client rejects a whole response if one partition has an error. This gives the response all
 * the same, with that rejection, so that the other partitions can go on.
 */
export async function partly<R>(request: Promise<R>): Promise<{ response: R; error?: Error }> {
  try {
    return { response: await request };
  } catch (error) {
    const { response } = error as { response?: R };
    if (response === undefined) throw error;
    return { response, error: error as Error };
  }
}
