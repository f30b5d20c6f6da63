/** What a user needs of a Java stack trace. */
import { TidemarkError } from 'tidemark';

const FROM_NODE = /^(?:Caused by: )?tidemark\.flink\.NodeException: /m;
const WITH_CODE = /^(.*?) \[([A-Z][A-Z_]*)\]$/ms;
/** Java indents its frames with a tab, and Node with spaces. */
const JAVA_FRAME = /\n\t(?:at |\.\.\. |Suppressed: )/;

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

/** The first cause in a trace, without its frames. */
export function summarize(trace: string): string {
  const first = trace.split(/^Caused by: /m).at(-1)!;
  return first
    .split(JAVA_FRAME)[0]!
    .replace(/^(?:[a-z]\w*\.)+(?=[A-Z])/, '')
    .trim()
    .slice(0, 2000);
}
