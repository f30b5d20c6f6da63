/** What becomes of a record that cannot be used. Every step that can meet one shares this policy. */
import { invalid } from '../errors/checks.ts';
import { preview } from '../errors/preview.ts';
import type { ErrorCode } from '../errors/error.ts';
import type { Emit, OperatorHost } from './operator.ts';
import type { OutputTag } from './output-tag.ts';

/** A record that was set aside, and why. It is plain data if the record is. */
export interface BadRecord<T = unknown> {
  readonly record: T;
  /** The code that the job would have failed with. */
  readonly code: ErrorCode;
  readonly message: string;
  /** From a source: the file, connection or message that held it. */
  readonly origin?: string;
  /** From a source: the line on which it starts, counted from 1. */
  readonly line?: number;
}

/** Fail the job, or count the record and then drop it or send it to a side output. */
export type BadRecordPolicy<T = unknown> = 'fail' | 'skip' | OutputTag<BadRecord<T>>;

export function requirePolicy(policy: BadRecordPolicy | undefined, what: string): BadRecordPolicy {
  if (policy === undefined) return 'fail';
  if (policy === 'fail' || policy === 'skip' || typeof policy?.name === 'string') {
    if (typeof policy !== 'function') return policy;
  }
  throw invalid(what, "'fail', 'skip' or a tag made by outputTag", policy);
}

/** Counts and disposes of bad records. Undefined if the policy is to fail, which is the caller's to do. */
export function setAsideBy(
  host: OperatorHost,
  policy: BadRecordPolicy,
): Emit<BadRecord> | undefined {
  if (policy === 'fail') return undefined;
  const side = policy === 'skip' ? undefined : host.output.side(policy.name);
  const warned = new Set<ErrorCode>();
  return (bad, timestamp) => {
    host.counts.bad++;
    if (side) return side(bad, timestamp);
    if (warned.has(bad.code)) return;
    warned.add(bad.code);
    host.warn(
      bad.code,
      `Skipped record ${preview(bad.record)}, and will only count others like it: ${bad.message}`,
    );
  };
}
