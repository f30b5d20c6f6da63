import fc from 'fast-check';
import { expect, test } from 'vitest';
import { play, type Build, type Step } from '../support/window-script.ts';

const move = fc.record({ side: fc.nat(2), key: fc.constantFrom('a', 'a', 'b'), ahead: fc.nat(4) });

test('an interval join finds every pair within its bounds, once, while watermarks clean up', () =>
  fc.assert(
    fc.asyncProperty(
      fc.integer({ min: -5, max: 3 }),
      fc.nat(7),
      fc.array(move, { minLength: 10, maxLength: 30 }),
      fc.boolean(),
      async (lower, width, moves, crash) => {
        let watermark = 0;
        // Records are ahead of the watermark, so none is late and no partner has been dropped.
        const script = moves.map(({ side, key, ahead }): Step =>
          side === 2 ? { watermark: (watermark += ahead) } : [key, watermark + 1 + ahead, side],
        );
        const build: Build<string> = (_, items) => {
          const side = (n: number) =>
            items.filter((item) => item.n === n).keyBy((item) => item.key);
          return side(0)
            .intervalJoin(side(1))
            .between(lower, lower + width)
            .process({ processElement: (l, r, _ctx, out) => out.collect(`${l.id}-${r.id}`) });
        };
        const records = script.flatMap((step, id) =>
          Array.isArray(step) ? { id, key: step[0], time: step[1]!, side: step[2] } : [],
        );
        const expected = records.flatMap((l) =>
          records
            .filter((r) => l.side === 0 && r.side === 1 && l.key === r.key)
            .filter((r) => l.time + lower <= r.time && r.time <= l.time + lower + width)
            .map((r) => `${l.id}-${r.id}`),
        );
        const pairs = (await play(build, script, { crash })).map(([pair]) => pair);
        expect(pairs.toSorted()).toEqual(expected.toSorted());
      },
    ),
    { seed: 4, numRuns: 15 },
  ));
