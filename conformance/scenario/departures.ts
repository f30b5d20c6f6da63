/** Jobs in which Flink 2.3 loses or corrupts records, and Tidemark does not follow it. */
import type { AssignerSpec, Scenario, Step, WindowSpec } from './model.ts';

/** A scenario, and the sorted records that each of the two emits. */
export interface Departure {
  readonly scenario: Scenario;
  readonly flink: readonly string[];
  readonly tidemark: readonly string[];
}

function windowed(
  name: string,
  fn: WindowSpec['fn'],
  windows: Omit<AssignerSpec, 'time'>,
  steps: Step[],
): Scenario {
  const operator = {
    kind: 'window',
    keyed: true,
    fn,
    assigner: { ...windows, time: 'event' },
  } as const;
  const job = { inputs: [{ side: 'first' }], operator, watermarkInterval: 200 } as const;
  return { name, job, script: [...steps, { do: 'end', input: 0 }] };
}

function record(id: string, time: number, value: number): Step {
  return { do: 'record', input: 0, id, key: 'A', value, time };
}

export const DEPARTURES: readonly Departure[] = [
  {
    scenario: windowed(
      'a record whose window equals a merged session',
      'aggregate',
      { kind: 'dynamicSession', size: 0 },
      [record('a', 8, 0), record('b', 5, 3), record('c', 5, 3)],
    ),
    flink: ['<c> @9'],
    tidemark: ['<abc> @9'],
  },
  {
    scenario: windowed(
      'min in overlapping windows',
      'min',
      { kind: 'sliding', size: 2, slide: 1 },
      [record('a', 0, 4), record('b', 1, 1)],
    ),
    flink: ['A:a=1 @0', 'A:a=1 @1', 'A:b=1 @2'],
    tidemark: ['A:a=1 @1', 'A:a=4 @0', 'A:b=1 @2'],
  },
  {
    scenario: windowed('a source that ends while idle', 'sum', { kind: 'tumbling', size: 5 }, [
      record('a', 0, 4),
      { do: 'idle', input: 0 },
    ]),
    flink: [],
    tidemark: ['A:a=4 @4'],
  },
];
