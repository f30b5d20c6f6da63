import { requireName } from '../errors/checks.ts';

declare const carries: unique symbol;

/** Names a side output and fixes the type of its records. Tags with one name are the same tag. */
export interface OutputTag<T> {
  readonly name: string;
  readonly [carries]?: T;
}

/** Declares a side output: write to it with `ctx.output`, read it with `getSideOutput`. */
export function outputTag<T>(name: string): OutputTag<T> {
  return { name: requireName(name, 'The name of an output tag') };
}
