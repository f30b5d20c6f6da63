import type { JobParams } from 'tidemark';
import { mistake, preview } from '#engine';

const NAMED = /^--([^=]+)(?:=(.*))?$/s;

/** Reads `--name value`, `--name=value` and a bare `--name`, which is `'true'`. */
export function parseParams(words: readonly string[]): JobParams {
  const params = new Map<string, string>();
  for (let at = 0; at < words.length; at++) {
    const [, name, attached] = NAMED.exec(words[at]!) ?? [];
    if (name === undefined) {
      throw mistake(
        'INVALID_OPTION',
        `The job's parameter ${preview(words[at])} has no name. Write each as --name value.`,
      );
    }
    if (params.has(name))
      throw mistake('INVALID_OPTION', `The job's parameter --${name} is given twice.`);
    const valueFollows = words[at + 1]?.startsWith('--') === false;
    params.set(name, attached ?? (valueFollows ? words[++at]! : 'true'));
  }
  return Object.fromEntries(params);
}
