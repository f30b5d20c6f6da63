/** `JSON.parse`, less its silent losses and its appetite for depth. */
import { randomUUID } from 'node:crypto';
import { Fault } from './fault.ts';

export interface JsonSettings {
  readonly largeIntegers: 'reject' | 'round' | 'string' | 'bigint';
  readonly maxDepth: number;
}

const [QUOTE, BACKSLASH] = [34, 92];
const TOKENS = /\\.|"|-?\d[\d.eE+-]*/g;
const HUGE_EXPONENT = /\d[eE]\+?\d{3}/;

/** The value, or a `Fault`. */
export function parseJson(text: string, { largeIntegers, maxDepth }: JsonSettings): unknown {
  if (text.length > 2 * maxDepth && nestsBeyond(text, maxDepth)) {
    const problem = `is nested more than ${maxDepth} levels deep`;
    return new Fault('JSON_TOO_DEEP', problem, 'Flatten it, or raise maxDepth');
  }
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    const remedy = /^\s*[[{]\s*$/.test(text) ? 'Put each record on one line' : 'Correct the line';
    return new Fault('INVALID_JSON', `is not valid JSON (${(error as Error).message})`, remedy);
  }
  if (largeIntegers === 'round' || !(hasSixteenDigits(text) || HUGE_EXPONENT.test(text)))
    return value;
  return withExactNumbers(text, value, largeIntegers);
}

function nestsBeyond(text: string, limit: number): boolean {
  let depth = 0;
  let quoted = false;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) quoted = !quoted;
    else if (quoted) at += code === BACKSLASH ? 1 : 0;
    // The braces differ from the square brackets in one bit.
    else if ((code | 32) === 125) depth--;
    else if ((code | 32) === 123 && ++depth > limit) return true;
  }
  return false;
}

const isDigit = (code: number) => code >= 48 && code <= 57;

/** Shorter integers are always exact. Most lines are cleared by a look at every 16th character. */
function hasSixteenDigits(line: string): boolean {
  for (let last = 15; last < line.length;) {
    let at = last;
    while (isDigit(line.charCodeAt(at))) if (last - --at === 16) return true;
    last = at + 16;
  }
  return false;
}

/** Looks at each number of valid JSON, and parses it again if any has to be kept another way. */
function withExactNumbers(
  json: string,
  value: unknown,
  mode: JsonSettings['largeIntegers'],
): unknown {
  // Node 20 shows a reviver no source text, so a bigint passes through as a marked string.
  const mark = mode === 'bigint' ? randomUUID() : '';
  let [quoted, rewritten, copied] = [false, '', 0];
  for (const { 0: token, index } of json.matchAll(TOKENS)) {
    if (token === '"') quoted = !quoted;
    if (quoted || token === '"') continue;
    const number = Number(token);
    if (!Number.isFinite(number)) return inexact(token, 'Put it in quotes');
    if (Number.isSafeInteger(number) || !/^-?\d+$/.test(token)) continue;
    if (mode === 'reject') {
      if (String(number) === token) continue;
      return inexact(
        token,
        "Put it in quotes, or set largeIntegers to 'bigint', 'string' or 'round'",
      );
    }
    rewritten += `${json.slice(copied, index)}"${mark}${token}"`;
    copied = index + token.length;
  }
  if (copied === 0) return value;
  const revive = (_: string, each: unknown) =>
    typeof each === 'string' && each.startsWith(mark) ? BigInt(each.slice(mark.length)) : each;
  return JSON.parse(rewritten + json.slice(copied), mode === 'bigint' ? revive : undefined);
}

function inexact(token: string, remedy: string): Fault {
  const problem = `holds ${token.slice(0, 40)}, which would be read as ${Number(token)}`;
  return new Fault('INEXACT_NUMBER', problem, remedy);
}
