import type { CheckpointStorage } from 'tidemark';

/** Keeps checkpoints in memory, as the same bytes that a directory would hold. */
export function memoryStorage(): CheckpointStorage {
  const checkpoints = new Map<number, Uint8Array>();
  return {
    list: async () => [...checkpoints.keys()],
    read: async (id) => checkpoints.get(id)!,
    write: async (id, parts) => void checkpoints.set(id, Buffer.concat(parts)),
    remove: async (id) => void checkpoints.delete(id),
  };
}
