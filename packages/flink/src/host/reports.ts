/** What a task tells Flink for its UI. */
import { inspect } from 'node:util';
import { TidemarkError } from 'tidemark';
import { messageOf, type OperatorRunner } from '#engine';
import { Kind, type Link } from './link.ts';

export function reportCounts(link: Link, runners: readonly OperatorRunner[]): void {
  const statuses = runners.map(({ status }) => status);
  const sent = runners.flatMap(({ planned, records }) =>
    planned.outgoing.map(({ chained, tag }) => (chained ? 0 : records.emittedTo(tag))),
  );
  const counts = {
    operators: statuses.map(({ recordsIn, recordsOut }) => [recordsIn, recordsOut]),
    received: statuses[0]?.recordsIn ?? 0,
    sent: sent.reduce((sum, count) => sum + count, 0),
    // JSON turns an infinity into null, which shows as no watermark.
    watermark:
      statuses.findLast(({ passive, emitted }) => !passive && emitted > -Infinity)?.emitted ?? null,
  };
  link.send(Kind.COUNTS, JSON.stringify(counts));
}

/** The message comes first, and then the stack of the first cause, which is in the user's code. */
export function reportFailure(link: Link, error: unknown, retryable: boolean): void {
  const ours = error instanceof TidemarkError;
  const summary = ours ? `${error.message} [${error.code}]` : messageOf(error);
  const origin = ours && error.cause instanceof Error ? error.cause : error;
  link.send(Kind.FAILED, `${retryable ? '+' : '-'}${summary}\n${inspect(origin).slice(0, 20_000)}`);
}
