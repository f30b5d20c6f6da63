import { TidemarkError, type BadRecord, type SourceContext } from 'tidemark';
import type { Rejection } from '../formats/format.ts';
import type { ReadSettings } from './read-options.ts';

/** Applies a source's policy to a bad record. `subject` starts the sentence that `problem` ends. */
export function setAside(
  ctx: SourceContext<never>,
  { onBadRecord }: ReadSettings,
  { code, record, problem, remedy }: Rejection,
  subject: string,
  place: Pick<BadRecord, 'origin' | 'line'>,
): void {
  if (ctx.signal.aborted) return;
  // The problem may quote the input, which must not steer a terminal or forge a line of a log.
  const fault = `${subject} ${problem.replaceAll(/\p{Cc}+/gu, ' ')}. ${remedy}`;
  if (onBadRecord === 'fail') {
    const message = `${fault}. To go on past such records, set onBadRecord: 'skip' or an output tag.`;
    throw new TidemarkError(code, message, { retryable: false });
  }
  ctx.countBadRecord();
  if (onBadRecord === 'skip') ctx.warn(code, `${fault}. Such records are skipped and counted.`);
  else ctx.output(onBadRecord, { record, code, message: `${fault}.`, ...place });
}
