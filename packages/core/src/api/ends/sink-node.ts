import { invalid } from '../../errors/checks.ts';
import { SinkOperator } from '../../operators/sink/sink-operator.ts';
import type { Sink, SinkFunction } from '../../operators/sink/sink.ts';
import type { NodeSpec, Ports } from '../builder.ts';

export function sinkNode<T>(ports: Ports, sink: Sink<T> | SinkFunction<T>): NodeSpec {
  const described = typeof sink === 'function' ? undefined : sink;
  if (typeof sink !== 'function' && typeof sink?.createWriter !== 'function') {
    throw invalid('A sink', 'a function, or an object with a createWriter(ctx) method', sink);
  }
  const guarantee = described?.guarantee ?? 'at-least-once';
  return {
    kind: 'sink',
    name: described?.name,
    inputs: [ports],
    parallelism: described?.parallel === false ? 'single' : 'inherit',
    // Only a sink that commits shapes the made-up ids, so adding a print leaves them as they are.
    stateful: guarantee === 'exactly-once',
    guarantee,
    logic: (host) => new SinkOperator(host, sink as Sink<unknown>),
  };
}
