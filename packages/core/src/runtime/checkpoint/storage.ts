/** Keeps the checkpoints of one job, each as a run of bytes under a rising number. */
export interface CheckpointStorage {
  /** Takes hold of the storage. It should refuse if another job has it. */
  open?(): Promise<void>;
  /** The ids of all checkpoints that were written whole, in any order. */
  list(): Promise<number[]>;
  read(id: number): Promise<Uint8Array>;
  /** Stores the parts, joined, so that either all or nothing is listed. Resolves once that is durable. */
  write(id: number, parts: readonly Uint8Array[]): Promise<void>;
  remove(id: number): Promise<void>;
  /** Names a checkpoint in messages, such as by its path. */
  describe?(id: number): string;
  /** Lets go of the storage. Called once if `open` succeeded. */
  close?(): Promise<void>;
}
