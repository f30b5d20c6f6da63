/** What the benchmark asks of an engine's process, and its answer: one line of JSON each. */

export interface Request {
  readonly job: string;
  /** How many records the source makes. */
  readonly size: number;
  readonly parallelism: number;
  /** In milliseconds, or 0 for no checkpoints. */
  readonly checkpointInterval: number;
  /** Records a second, or 0 for as many as the job takes. */
  readonly rate: number;
  /** An empty directory for this run. */
  readonly dir: string;
  /** Whether the source waits for the file `go` in that directory. */
  readonly gated: boolean;
}

export interface Outcome {
  /** From the source's first record to the end of the sink's input. */
  readonly ms: number;
  /** The number of results, and the sum of their hashes. */
  readonly count: number;
  readonly hash: number;
  /** How many checkpoints passed the sink in that time. */
  readonly checkpoints: number;
  /** With a rate: for a sample of the results, the milliseconds since their input was due. */
  readonly delays: readonly number[];
}
