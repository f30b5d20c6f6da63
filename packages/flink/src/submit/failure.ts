/** What a user needs of a Java stack trace. */
import { TidemarkError } from 'tidemark';

const FROM_NODE = /^(?:Caused by: )?tidemark\.flink\.NodeException: /m;
const WITH_CODE = /^(.*?) \[([A-Z][A-Z_]*)\]$/ms;
/** Java indents its frames with a tab, and Node with spaces. */
const JAVA_FRAME = /\n\t(?:at |\.\.\. |Suppressed: )/;
const UNCLAIMED = /savepoint (.+)\. Cannot map checkpoint\/savepoint state for operator (\w+)/;
const OTHER_KEY_GROUPS = /with max parallelism (\d+) to new program with max parallelism (\d+)/;

/** The error that Node threw, with its own stack, or else Flink's reason. */
export function failureOf(trace: string): TidemarkError {
  const fromNode = trace.split(FROM_NODE)[1]?.split(JAVA_FRAME)[0];
  if (fromNode === undefined) {
    const error = new TidemarkError('FLINK_JOB_FAILED', `Flink reports: ${summarize(trace)}`);
    return Object.assign(error, { stack: trace });
  }
  const [, message = fromNode.split('\n')[0]!, code = 'FLINK_JOB_FAILED'] =
    WITH_CODE.exec(fromNode) ?? [];
  // Each run of frames is a cause of the one before, and the first cause has the user's line.
  let cause: Error | undefined;
  for (const frames of (fromNode.match(/(?:\n +at .*)+/g) ?? []).toReversed())
    cause = Object.assign(new Error('', { cause }), { stack: frames });
  const error = new TidemarkError(code as Uppercase<string>, message, { cause });
  return Object.assign(error, { stack: fromNode });
}

/** Throws Flink's refusal of a savepoint in our terms, since its advice is for Java jobs. */
export function explainRefusal(cause: unknown): never {
  const text = cause instanceof Error ? cause.message : '';
  const [, from, operator] = UNCLAIMED.exec(text) ?? [];
  if (operator) {
    const message = `${from} holds state for an operator that this job does not have, which Flink knows only as ${operator}. Give the operator its old uid, or discard the state with --drop-state and that uid. "tidemark plan" on the old job shows its uids.`;
    throw new TidemarkError('STATE_UNCLAIMED', message, { cause });
  }
  const [, stored, wanted] = OTHER_KEY_GROUPS.exec(text) ?? [];
  if (!stored) throw cause;
  const message = `The savepoint was taken with maxParallelism ${stored}, which cannot change, but the job has ${wanted}. Set maxParallelism: ${stored}.`;
  throw new TidemarkError('MAX_PARALLELISM_CHANGED', message, { cause });
}

/** The first cause in a trace, without its frames. */
export function summarize(trace: string): string {
  const first = trace.split(/^Caused by: /m).at(-1)!;
  return first
    .split(JAVA_FRAME)[0]!
    .replace(/^(?:[a-z]\w*\.)+(?=[A-Z])/, '')
    .trim()
    .slice(0, 2000);
}
