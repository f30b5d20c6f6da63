import { TidemarkError } from './error.ts';
import { messageOf, preview } from './preview.ts';

/** What an operator was doing when it failed. */
export interface Circumstances {
  /** Such as `'in open'`. */
  readonly during?: string;
  readonly record?: unknown;
  readonly key?: unknown;
}

/** An operator, as messages name it. */
export interface Named {
  readonly name: string;
  readonly site: () => string | undefined;
}

/** `"name" (file:line)`. */
export function describeOperator(operator: Named): string {
  const site = operator.site();
  return site === undefined ? `"${operator.name}"` : `"${operator.name}" (${site})`;
}

/** Blames an operator for `cause`, unless one further down the chain has already been blamed. */
export function operatorError(
  operator: Named,
  cause: unknown,
  circumstances: Circumstances = {},
): TidemarkError {
  const known = cause instanceof TidemarkError ? cause : undefined;
  if (known?.operator !== undefined) return known;
  let place = `Operator ${describeOperator(operator)} failed`;
  if (circumstances.during) place += ` ${circumstances.during}`;
  if ('record' in circumstances) place += ` on record ${preview(circumstances.record)}`;
  if (circumstances.key !== undefined) place += ` with key ${preview(circumstances.key)}`;
  return new TidemarkError(known?.code ?? 'OPERATOR_FAILED', `${place}: ${messageOf(cause)}`, {
    cause,
    operator: operator.name,
    retryable: known?.retryable,
  });
}
