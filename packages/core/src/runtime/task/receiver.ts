import type { Emit } from '../../operators/operator.ts';
import type { TimeListener } from '../../time/watermark-combiners.ts';

/** Whatever takes a stream: an input of an operator, or the channels of an edge. No function needs `this`. */
export interface Receiver extends TimeListener {
  readonly collect: Emit;
  end(): void;
}

/** One function that calls several. */
export function callAll<A, B>(targets: readonly ((a: A, b: B) => void)[]): (a: A, b: B) => void {
  if (targets.length === 1) return targets[0]!;
  return (a, b) => {
    for (const target of targets) target(a, b);
  };
}
