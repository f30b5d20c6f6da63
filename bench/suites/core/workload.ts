import { Readable, Transform, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Digest } from '../../harness/index.ts';

/** One job, written several ways. Each way feeds every result, in order, into a digest. */
export interface Workload<T> {
  readonly title: string;
  /** What the rates count. */
  readonly records: number;
  input(): T[];
  readonly contenders: Partial<Record<Contender, (input: T[], digest: Digest) => unknown>>;
}

export type Contender =
  | 'hand loop'
  | 'Tidemark'
  | 'RxJS'
  | 'RxJS, Map'
  | 'RxJS, groupBy'
  | 'Node streams';

/** A stage of Node object streams that pushes any number of results for each record. */
export function stage<T>(
  step: (record: T, stream: Transform) => unknown,
  end?: (stream: Transform) => void,
): Transform {
  return new Transform({
    objectMode: true,
    transform(record: T, _, done) {
      step(record, this);
      done();
    },
    flush(done) {
      end?.(this);
      done();
    },
  });
}

/** Runs the stages. It pushes the input itself, since `Readable.from` is slower. */
export function runStages<R>(
  input: readonly unknown[],
  stages: Transform[],
  sink: (result: R) => void,
): Promise<void> {
  let next = 0;
  const source = new Readable({
    objectMode: true,
    read() {
      while (this.push(next < input.length ? input[next++] : null));
    },
  });
  const end = new Writable({
    objectMode: true,
    write(result: R, _, done) {
      sink(result);
      done();
    },
  });
  return pipeline([source, ...stages, end]);
}

/** `length` records that go round a smaller set, so that the input takes little memory. */
export function cycle<T>(length: number, distinct: number, make: () => T): T[] {
  const pool = Array.from({ length: distinct }, make);
  const records: T[] = [];
  for (let i = 0; i < length; i++) records.push(pool[i % distinct]!);
  return records;
}
