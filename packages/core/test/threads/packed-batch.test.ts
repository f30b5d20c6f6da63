import fc from 'fast-check';
import { expect, test } from 'vitest';
import { copy } from '../../src/codec/codec.ts';
import { copyKernels, shareKernels } from '../../src/operators/specialize.ts';
import { WATERMARK } from '../../src/runtime/network.ts';
import { createPacker, createUnpacker } from '../../src/runtime/threads/packed-batch.ts';

const primitive = fc.oneof(
  fc.integer(),
  fc.double(),
  fc.string({ maxLength: 16 }),
  fc.string({ unit: 'binary', maxLength: 4 }),
  fc.constantFrom(-0, NaN, 'é', '\ud800', true, false, null, undefined, 7n),
);
const name = fc.constantFrom(...'a b c d e f g h i j'.split(' '), '0', '__proto__', 'constructor');
const other = fc.anything({ withMap: true, withDate: true, withNullPrototype: true, maxDepth: 1 });
const batches = fc.uniqueArray(name, { maxLength: 10 }).chain((names) => {
  const shaped = (field) =>
    fc
      .tuple(...names.map(() => field))
      .map((values) => Object.fromEntries(names.map((each, at) => [each, values[at]])));
  const value = fc.oneof(
    { weight: 6, arbitrary: shaped(primitive) },
    shaped(fc.oneof(primitive, other)),
    fc.dictionary(name, primitive),
    primitive,
    other,
    fc.constant(WATERMARK),
  );
  return fc.array(fc.tuple(value, fc.option(fc.double(), { nil: undefined })), { maxLength: 12 });
});

const refuse = (error, record) => {
  throw Object.assign(error, { record });
};
const batchOf = (values, stamps = []) => ({ kind: 'batch', values, stamps, absorbed: 3 });
// Unlike `toStrictEqual`, this shows the order of fields and minds no field named `constructor`.
const seen = (value) => [
  value,
  Object.keys(value ?? {}),
  Object.getPrototypeOf(value ?? 0) === null,
];

test.each([copyKernels, shareKernels])('a packed batch holds what the codec gives (%#)', (how) => {
  const [pack, unpack] = [createPacker(how, refuse), createUnpacker(how)];
  fc.assert(
    fc.property(batches, (pairs) => {
      const [values, stamps] = [0, 1].map((at) => pairs.map((pair) => pair[at]));
      const batch = unpack(pack(batchOf(values, stamps)));
      const expected = values.map((value) => (value === WATERMARK ? value : copy(value)));
      expect(batch.values.map(seen)).toEqual(expected.map(seen));
      expect([batch.stamps, batch.absorbed]).toEqual([stamps, 3]);
    }),
    { seed: 8, numRuns: 300 },
  );
});

test('a record that only looks like the others is refused whole', () => {
  class Cart {
    a = 1;
  }
  const pack = createPacker(copyKernels, refuse);
  for (const record of [new Cart(), { a: () => 1 }, { a: Symbol('a') }, Object.create({ a: 1 })]) {
    expect(() => pack(batchOf([{ a: 1 }, record]))).toThrow(expect.objectContaining({ record }));
  }
});
