import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { explore } from 'tidemark/testkit';

/** Explores a job whose order of output depends on every kind of choice, and hashes all timelines. */
export async function digestOfTrace(seed: number): Promise<string> {
  const hash = createHash('sha256');
  await explore({
    seed,
    runs: 3,
    inputs: { left: fc.array(fc.nat(9), { minLength: 3 }), right: [1, 2, 3] },
    job: ({ left, right }) =>
      left
        .union(right)
        .rebalance()
        .mapAsync(async (n) => n * 2, { ordered: false })
        .keyBy((n) => n % 3)
        .reduce((a, b) => a + b),
    check: () => true,
    onRun: (timeline) => hash.update(timeline.join('\n')),
  });
  return hash.digest('hex');
}
