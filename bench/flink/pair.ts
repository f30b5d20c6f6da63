import { inTurn, Pinned, type Both, type Programs } from './programs.ts';
import type { Outcome } from './protocol.ts';
import { asking, runner, warm, type Runner, type Task } from './runner.ts';

export interface Settings {
  readonly jobs: readonly string[];
  readonly rounds: number;
  /** How long the slower engine should take for a run. */
  readonly seconds: number;
  /** In place of `seconds`, the number of records of every run, with no warm-up. */
  readonly size: number | undefined;
}

/** A long-lived process of each engine, on the same cores. Only one of them works at a time. */
export class Pair {
  readonly cores: number;
  readonly #processes: Both<Pinned>;
  readonly #runners: Both<Runner>;

  constructor({ server, scratch }: Programs, cores: number) {
    this.cores = cores;
    const [Tidemark, Flink] = [new Pinned(server.Tidemark, cores), new Pinned(server.Flink, cores)];
    this.#processes = { Tidemark, Flink };
    this.#runners = {
      Tidemark: runner(scratch, cores, asking(Tidemark)),
      Flink: runner(scratch, cores, asking(Flink)),
    };
  }

  /** Runs a job on one engine and then the other, and fails unless their outputs agree. */
  async run(task: Task, round = 0): Promise<Both<Outcome>> {
    const outcomes = {} as Both<Outcome>;
    for (const engine of inTurn(round)) outcomes[engine] = await this.#runners[engine](task);
    requireAgreement(task.job, outcomes);
    return outcomes;
  }

  /**
   * Runs a job at growing sizes until Flink has spent the time of two runs on it, and returns
   * the size that the slower engine gets through in that time.
   */
  async warmUp(job: string, { seconds, size: fixed }: Settings, first?: number): Promise<number> {
    if (fixed !== undefined) return fixed;
    const flink = await warm(this.#runners.Flink, { job, seconds, runs: 2, first });
    // A small first run would measure little but new workers compiling their code.
    const half = Math.ceil(flink / 2);
    return Math.min(
      flink,
      await warm(this.#runners.Tidemark, { job, seconds, runs: 1, first: half }),
    );
  }

  async close(): Promise<void> {
    await Promise.all(Object.values(this.#processes).map((child) => child.kill()));
  }
}

/** Two empty outputs prove nothing, so they fail too. */
export function requireAgreement(
  job: string,
  outputs: Both<Pick<Outcome, 'count' | 'hash'>>,
): void {
  const [ours, theirs] = [outputs.Tidemark, outputs.Flink].map(
    ({ count, hash }) => `${count} results with hash ${hash}`,
  );
  if (ours !== theirs) throw new Error(`${job}: Tidemark gave ${ours}, but Flink ${theirs}.`);
  if (outputs.Flink.count === 0) throw new Error(`${job} gave no results. Use a larger size.`);
}
