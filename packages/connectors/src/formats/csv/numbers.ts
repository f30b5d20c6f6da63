/** Numbers as people and spreadsheets spell them. */

export type DecimalMark = '.' | ',';

/** One mark before three digits, as in 1,234: either a decimal mark or a thousands separator. */
const EITHER = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;
const PARTS = {
  '.': /^([+-]?)([\d,' ]*)(?:\.(\d*))?(e[+-]?\d+)?$/i,
  ',': /^([+-]?)([\d.' ]*)(?:,(\d*))?(e[+-]?\d+)?$/i,
};
/** Ungrouped, in threes, or in India's twos before the last three. */
const WHOLE = /^(?:\d*|[1-9]\d{0,2}(\D)\d{3}(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3})$/;

export const isAmbiguous = (text: string): boolean => EITHER.test(text);

/** The number as JavaScript spells it, or undefined if it is none with this decimal mark. */
export function plainNumber(text: string, decimal: DecimalMark): string | undefined {
  const [, sign, whole = '', fraction = '', exponent = ''] = PARTS[decimal].exec(text) ?? [];
  if (whole + fraction === '' || !WHOLE.test(whole)) return undefined;
  return `${sign}${whole.replaceAll(/\D/g, '') || '0'}${fraction && '.'}${fraction}${exponent}`;
}

/** Replaces full-width and typographic characters, and the negatives of accounts: (5) and 5-. */
export const withPlainSigns = (text: string): string =>
  text
    .replaceAll(/[\uff01-\uff19]/g, (wide) => wide.normalize('NFKC'))
    .replaceAll('\u2212', '-')
    .replaceAll(/\s/g, ' ')
    .replaceAll('’', "'")
    .replace(/^\((.+)\)$|^(.+)-$/, '-$1$2');
