import { TidemarkError, type ErrorCode, type SourceContext } from 'tidemark';
import type { OptionReader } from './options.ts';

/** The options of every source whose input can be removed before it is read. */
export interface GapOptions {
  /**
   * For input that is gone before it was read: `'fail'` (default), or `'skip'`, which warns, counts
   * one bad record for each gap and goes on.
   */
  readonly onGap?: 'fail' | 'skip';
}

export type GapPolicy = NonNullable<GapOptions['onGap']>;

export type GapContext = Pick<SourceContext<never>, 'warn' | 'countBadRecord'>;

/** Known loss of input, in sentences with no full stop. */
interface Gap {
  readonly code: ErrorCode;
  readonly fault: string;
  /** How to prevent it. */
  readonly remedy: string;
  /** What skipping it means, if there is more to say than that reading goes on. */
  readonly sequel?: string;
}

export const gapPolicy = (options: OptionReader<GapOptions>): GapPolicy =>
  options.choice('onGap', ['fail', 'skip']);

/** Throws, unless the policy is to go on. */
export function reportGap(ctx: GapContext, policy: GapPolicy, gap: Gap): void {
  const { code, fault, remedy, sequel = 'Reading goes on with what is left' } = gap;
  if (policy === 'fail') {
    const message = `${fault}. ${remedy}. To accept the loss and go on, set onGap: 'skip'.`;
    throw new TidemarkError(code, message, { retryable: false });
  }
  ctx.countBadRecord();
  ctx.warn(code, `${fault}. ${sequel}. Each such gap counts as one bad record.`);
}
