/** Nodes that more than one kind of stream builds. */
import { requireFunction } from '../errors/checks.ts';
import type { KeySelector } from '../keys/key.ts';
import type { Fold } from '../operators/aggregations.ts';
import type { OperatorHost } from '../operators/operator.ts';
import type { OrFactory } from '../operators/process/functions.ts';
import {
  processOperator,
  type ProcessInput,
  type ProcessOperator,
} from '../operators/process/process-operator.ts';
import { functionFactory } from '../operators/process/user-function.ts';
import { rollingOperator, scanFold } from '../operators/rolling.ts';
import { valueState, type StateOptions } from '../state/descriptors.ts';
import type { NodeSpec, Ports } from './builder.ts';

/** A stream on its way into an operator, with its key if it has one. */
export interface Feed {
  readonly ports: Ports;
  readonly keyOf?: KeySelector<never> | undefined;
}

export function processNode(
  fn: OrFactory<object>,
  inputs: readonly (Feed & ProcessInput)[],
): Omit<NodeSpec, 'logic'> & { logic: (host: OperatorHost) => ProcessOperator } {
  const create = functionFactory(
    fn,
    'process',
    inputs.map(({ method }) => method),
  );
  const broadcast = inputs.flatMap((input) => input.broadcast ?? []);
  return {
    kind: 'process',
    inputs: inputs.map(({ ports }) => ports),
    stateful: true,
    logic: (host) => processOperator(host, host.guard?.(create(), broadcast) ?? create(), inputs),
  };
}

/** Without a key, the whole stream is one key, in one subtask. */
export function rollingNode<A>(
  kind: string,
  { ports, keyOf }: Feed,
  options: StateOptions<A> | undefined,
  createFold: (host: OperatorHost) => Fold,
): NodeSpec {
  return {
    kind,
    inputs: [ports],
    parallelism: keyOf ? 'inherit' : 'single',
    stateful: true,
    logic: rollingOperator(keyOf, valueState(kind, options), createFold),
  };
}

export function scanNode<A>(
  feed: Feed,
  step: (accumulator: A, value: never) => A,
  seed: A | (() => A),
  options: StateOptions<A> | undefined,
): NodeSpec {
  const fold = scanFold(requireFunction(step, "scan's first argument"), seed);
  return rollingNode('scan', feed, options, () => fold);
}
