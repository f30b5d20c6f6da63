import type { fetchV13 } from '@platformatic/kafka';
import type { Client } from '../cluster/client.ts';

const XERIAL_MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1');
/** The magic and two version numbers. */
const XERIAL_HEADER = 16;

/**
 * The client's fetch request, able to read the snappy of Java's producers and brokers. They wrap
 * their blocks in the framing of the xerial library, and the client knows only a bare block.
 */
export function fetchApi(client: Client): typeof fetchV13.api {
  const { api, createRequest, parseResponse } = client.fetchV13;
  const snappy: { decompressSync: (data: Buffer) => Buffer } = client.compressionsAlgorithms.snappy;
  const parse: typeof parseResponse = (...response) => {
    // The client has no hook for this. Parsing is synchronous, so no other user of it sees the swap.
    const bare = snappy.decompressSync;
    snappy.decompressSync = (data) => Buffer.concat(blocksOf(data).map((block) => bare(block)));
    try {
      return parseResponse(...response);
    } finally {
      snappy.decompressSync = bare;
    }
  };
  return client.createAPI(api.key, api.version, createRequest, parse);
}

function blocksOf(data: Buffer): Buffer[] {
  if (!data.subarray(0, XERIAL_MAGIC.length).equals(XERIAL_MAGIC)) return [data];
  const blocks = [];
  for (let at = XERIAL_HEADER; at < data.length;) {
    const end = at + 4 + data.readUInt32BE(at);
    blocks.push(data.subarray(at + 4, end));
    at = end;
  }
  return blocks;
}
