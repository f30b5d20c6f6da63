import type { StandardSchemaV1 } from '@standard-schema/spec';
import { requireSynchronous } from '../errors/async-callback.ts';
import { invalid, requireOptions } from '../errors/checks.ts';
import { mistake } from '../errors/error.ts';
import { requirePolicy, setAsideBy, type BadRecordPolicy } from './bad-records.ts';
import { blameFor, type Blame } from './callbacks.ts';
import type { Emit, OperatorFactory } from './operator.ts';

/** The options of `validate`. */
export interface ValidateOptions<T> {
  /** What becomes of a record that does not pass. Default: `'fail'`. */
  readonly onBadRecord?: BadRecordPolicy<T>;
}

type Issues = readonly StandardSchemaV1.Issue[];
type Check = (value: unknown) => StandardSchemaV1.Result<unknown>;
type Reject = (record: unknown, timestamp: number | undefined, issues: Issues) => void;

const ISSUES_SHOWN = 3;
const ISSUE_LENGTH = 200;
const REFUSED = { issues: [{ message: 'It does not pass the test' }] };
const REMEDY = "Correct the input, or set onBadRecord to 'skip' or an output tag.";

const validateKernel =
  (check: Check, next: Emit, reject: Reject, blame: Blame): Emit =>
  (value, timestamp) => {
    let result;
    try {
      result = check(value);
    } catch (thrown) {
      throw blame(thrown, value);
    }
    if (result.issues) reject(value, timestamp, result.issues);
    else next(result.value, timestamp);
  };

/** A rule that throws is a fault in the job and not in the record, so it fails under every policy. */
export function validateOperator(
  rule: StandardSchemaV1 | ((value: never) => unknown),
  options: ValidateOptions<unknown>,
): OperatorFactory {
  const check = checkOf(rule);
  const { onBadRecord } = requireOptions(options, 'validate', ['onBadRecord']);
  const policy = requirePolicy(onBadRecord, "validate's onBadRecord");
  return (host) => {
    const setAside = setAsideBy(host, policy);
    const reject: Reject = (record, timestamp, issues) => {
      const [code, message] = ['INVALID_RECORD', describe(issues)] as const;
      if (!setAside) throw host.fail(mistake(code, `${message}. ${REMEDY}`), { record });
      setAside({ record, code, message }, timestamp);
    };
    const kernel = host.specialize(validateKernel);
    return { inputs: [kernel(check, host.output.collect, reject, blameFor(host))] };
  };
}

function checkOf(rule: StandardSchemaV1 | ((value: never) => unknown)): Check {
  // Schemas first, since those of some libraries are functions too.
  const standard = (rule as Partial<StandardSchemaV1> | undefined)?.['~standard'];
  if (typeof standard?.validate === 'function')
    return (value) => requireSynchronous(standard.validate(value)) as ReturnType<Check>;
  if (typeof rule === 'function')
    return (value) => (requireSynchronous(rule(value as never)) ? { value } : REFUSED);
  throw invalid("validate's first argument", 'a function or a Standard Schema', rule);
}

/** One short line, whatever the record holds: paths and messages can quote it. */
function describe(issues: Issues): string {
  const shown = issues.slice(0, ISSUES_SHOWN).map(({ path = [], message }) => {
    const keys = Array.from(path, (step) => String(typeof step === 'object' ? step.key : step));
    const text = keys.length > 0 ? `${keys.join('.')}: ${message}` : message;
    const short = text.length > ISSUE_LENGTH ? `${text.slice(0, ISSUE_LENGTH)}…` : text;
    return short.replaceAll(/\p{Cc}+/gu, ' ');
  });
  if (issues.length > ISSUES_SHOWN) shown.push(`and ${issues.length - ISSUES_SHOWN} more`);
  return shown.join('; ') || 'It does not match the schema';
}
