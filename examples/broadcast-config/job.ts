import { mapState, valueState, type DataStream } from 'tidemark';

/** Asks for an alert at every `every`th sighting of a word. 0 ends the watch. */
export interface Rule {
  readonly word: string;
  readonly every: number;
}

export interface Alert {
  readonly word: string;
  readonly count: number;
}

const watched = mapState<string, number>('watched');
const sightings = valueState<number>('sightings');

/** Counts the words that the rules name, from the moment a rule arrives. */
export function watchWords(words: DataStream<string>, rules: DataStream<Rule>): DataStream<Alert> {
  return words
    .keyBy((word) => word)
    .connect(rules.broadcast(watched))
    .process<Alert>({
      processBroadcastElement({ word, every }, ctx) {
        if (every > 0) {
          ctx.getBroadcastState(watched).set(word, every);
          return;
        }
        ctx.getBroadcastState(watched).delete(word);
        ctx.applyToKeyedState(sightings, (key, state) => {
          if (key === word) state.clear();
        });
      },

      processElement(word, ctx, out) {
        const every = ctx.getBroadcastState(watched).get(word);
        if (every === undefined) return;
        const count = (ctx.getState(sightings).value() ?? 0) + 1;
        ctx.getState(sightings).update(count);
        if (count % every === 0) out.collect({ word, count });
      },
    })
    .name('watch words');
}
