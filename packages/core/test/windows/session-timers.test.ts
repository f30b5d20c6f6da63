import { eventTimeTrigger, sessionWindows } from 'tidemark';
import { expect, test } from 'vitest';
import { play } from '../support/window-script.ts';

test.each([false, true])(
  'a timer that outlives its session does not fire a later one (crash: %s)',
  async (crash) => {
    const forgetful = {
      ...eventTimeTrigger(),
      onElement(_item, time, _window, ctx) {
        ctx.registerEventTimeTimer(time + 100);
        return 'continue';
      },
      onEventTime: (time, window) => (time < window.maxTimestamp ? 'fire' : 'continue'),
    };
    const results = await play(
      (keyed) => keyed.window(sessionWindows(10)).trigger(forgetful).sum('n'),
      [['a', 0], { watermark: 50 }, ['a', 95], { watermark: 100 }],
      { crash },
    );
    expect(results).toEqual([]);
  },
);
