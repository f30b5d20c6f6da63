import { mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { inTurn, Pinned, type Both, type Engine, type Programs } from './programs.ts';
import type { Outcome, Request } from './protocol.ts';

export interface Settings {
  readonly jobs: readonly string[];
  readonly rounds: number;
  /** How long the slower engine should take for a run. */
  readonly seconds: number;
  /** In place of `seconds`, the number of records of every run, with no warm-up. */
  readonly size: number | undefined;
}

type Task = Pick<Request, 'job' | 'size'> & Partial<Pick<Request, 'checkpointInterval' | 'rate'>>;

const LEAST_RECORDS = 50_000;
const MOST_RECORDS = 1e9;

/** A long-lived process of each engine, on the same cores. Only one of them works at a time. */
export class Pair {
  readonly cores: number;
  readonly #scratch: string;
  readonly #processes: Both<Pinned>;

  constructor({ server, scratch }: Programs, cores: number) {
    this.cores = cores;
    this.#scratch = scratch;
    this.#processes = {
      Tidemark: new Pinned(server.Tidemark, cores),
      Flink: new Pinned(server.Flink, cores),
    };
  }

  /** Runs a job on one engine and then the other, and fails unless their outputs agree. */
  async run(task: Task, round = 0): Promise<Both<Outcome>> {
    const outcomes = {} as Both<Outcome>;
    for (const engine of inTurn(round)) outcomes[engine] = await this.#runOn(engine, task);
    requireAgreement(task.job, outcomes);
    return outcomes;
  }

  /**
   * Runs a job at growing sizes until Flink has spent the time of two runs on it, and returns
   * the size that the slower engine gets through in that time.
   */
  async warmUp(
    job: string,
    { seconds, size: fixed }: Settings,
    first = LEAST_RECORDS,
  ): Promise<number> {
    if (fixed !== undefined) return fixed;
    const warm = async (engine: Engine, size: number, runs: number) => {
      let best = 0;
      for (let spent = 0; spent < runs * seconds * 1000;) {
        const { ms } = await this.#runOn(engine, { job, size });
        spent += ms;
        best = Math.max(best, size / ms);
        size = Math.min(Math.max(Math.ceil(best * seconds) * 1000, LEAST_RECORDS), MOST_RECORDS);
      }
      return size;
    };
    const flink = await warm('Flink', first, 2);
    // A small first run would measure little but new workers compiling their code.
    return Math.min(flink, await warm('Tidemark', Math.ceil(flink / 2), 1));
  }

  async close(): Promise<void> {
    await Promise.all(Object.values(this.#processes).map((child) => child.kill()));
  }

  async #runOn(engine: Engine, task: Task): Promise<Outcome> {
    const dir = await mkdtemp(join(this.#scratch, 'run-'));
    const request: Request = {
      checkpointInterval: 0,
      rate: 0,
      ...task,
      parallelism: this.cores,
      dir,
    };
    this.#processes[engine].writeLine(JSON.stringify(request));
    const outcome = JSON.parse(await this.#processes[engine].readLine()) as Outcome;
    await rm(dir, { recursive: true, force: true, maxRetries: 3 });
    return outcome;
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
