import { mistake } from '../../errors/error.ts';
import type { OrFactory } from '../../operators/process/functions.ts';
import { functionFactory } from '../../operators/process/user-function.ts';
import type { KeySelector } from '../../keys/key.ts';
import type { Grid } from '../../operators/window/assigners.ts';
import { suitsFastPath } from '../../operators/window/fast/fast-windows.ts';
import { preSum, type PreAggregation } from '../../operators/window/fast/pre-sum.ts';
import type { Windowing, WindowSpec } from '../../operators/window/spec.ts';
import { windowOperator } from '../../operators/window/window-operator.ts';
import { addStep, type DataStream } from '../data-stream.ts';
import { describeItems, type FoldOptions } from './storage.ts';
import type { Windows } from './windows.ts';

/** What is done with each window: a fold, a process function, or one and then the other. */
interface Evaluation {
  readonly createFold?: WindowSpec['createFold'];
  /** Set if the fold is the sum of this field. */
  readonly summed?: string | number | undefined;
  readonly fn?: OrFactory<object> | undefined;
  readonly options: FoldOptions<unknown> | undefined;
}

/** Adds the operator of some windows to the graph. `owner` names the API method, for messages. */
export function addWindowStep<T, O>(
  { builder, ports, windowing }: Windows<T>,
  owner: string,
  { createFold, fn, summed, options = {} }: Evaluation,
): DataStream<O> {
  if (windowing.assigner.shape.kind === 'global' && !windowing.trigger) {
    throw mistake(
      'INVALID_WINDOW',
      'Global windows never fire by themselves. Add a trigger, such as .trigger(countTrigger(100)), or .trigger(eventTimeTrigger()) to fire at the end of input.',
    );
  }
  const spec: WindowSpec = {
    ...windowing,
    createFold,
    createFunction: createFold && !fn ? undefined : functionFactory(fn!, owner, ['process']),
    items: describeItems('$window', owner, options, createFold ? ['commutative'] : []),
  };
  return addStep(builder, {
    kind: 'window',
    inputs: [ports],
    parallelism: windowing.keyOf ? 'inherit' : 'single',
    stateful: true,
    preAggregation: summed === undefined ? undefined : preSumFor(windowing, summed),
    logic: (host) => windowOperator(host, spec),
  });
}

function preSumFor(windowing: Windowing, field: string | number): PreAggregation | undefined {
  const { keyOf, assigner } = windowing;
  if (!keyOf || assigner.time !== 'event' || !suitsFastPath(windowing)) return undefined;
  return preSum(keyOf as KeySelector<unknown>, field, assigner.shape as Grid);
}
