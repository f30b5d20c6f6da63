import { invalid, requireOneOf } from '../../errors/checks.ts';
import { SinkOperator } from '../../operators/sink/sink-operator.ts';
import type { Sink, SinkFunction } from '../../operators/sink/sink.ts';
import { GUARANTEES } from '../../graph/graph.ts';
import type { NodeSpec, Ports } from '../builder.ts';

/** A sink in the graph. */
export interface StreamSink {
  /** Names it in errors, plans and metrics. */
  name(name: string): StreamSink;
  /** Fixes the id under which its state is stored. */
  uid(uid: string): StreamSink;
}

const holdingNothing = new WeakSet<object>();

/** Marks one of core's sinks as leaving nothing for a later run, so that adding it changes no state's id. */
export function stateless<T>(sink: Sink<T>): Sink<T> {
  holdingNothing.add(sink);
  return sink;
}

export function sinkNode<T>(ports: Ports, sink: Sink<T> | SinkFunction<T>): NodeSpec {
  const described = typeof sink === 'function' ? undefined : sink;
  if (typeof sink !== 'function' && typeof sink?.createWriter !== 'function') {
    throw invalid('A sink', 'a function, or an object with a createWriter(ctx) method', sink);
  }
  const guarantee = requireOneOf(
    described?.guarantee ?? 'at-least-once',
    "A sink's guarantee",
    GUARANTEES,
  );
  return {
    kind: 'sink',
    name: described?.name,
    inputs: [ports],
    parallelism: described?.parallel === false ? 'single' : 'inherit',
    // Any writer may prepare commits or keep state, whatever its guarantee. A callback can do neither.
    stateful: described !== undefined && !holdingNothing.has(described),
    guarantee,
    local: described?.local === true,
    movable: described !== undefined && 'movable' in described && described.movable === true,
    logic: (host) => new SinkOperator(host, sink as Sink<unknown>),
  };
}
