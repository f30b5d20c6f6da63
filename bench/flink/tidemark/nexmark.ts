/** The Nexmark queries. Nexmark.java has their twins. */
import {
  listState,
  sessionWindows,
  slidingWindows,
  tumblingWindows,
  valueState,
  type AggregateFunction,
  type DataStream,
  type ProcessWindowFunction,
} from 'tidemark';
import { mix, mix4, text } from './hash.ts';
import type { Auction, Bid, Event, Person } from './input.ts';
import type { Run } from './run.ts';

type Events = DataStream<Event>;

interface Counted {
  readonly key: number;
  readonly count: number;
  readonly start: number;
  readonly end: number;
}

interface Offer extends Pick<Person, 'name' | 'city' | 'state'> {
  readonly auction: number;
}

const LOCAL = new Set(['OR', 'ID', 'CA']);

const counting: AggregateFunction<unknown, number, number> = {
  createAccumulator: () => 0,
  add: (_, count) => count + 1,
  getResult: (count) => count,
  merge: (a, b) => a + b,
};

const counted: ProcessWindowFunction<number, number, Counted> = {
  process(key, { window }, counts, out) {
    out.collect({ key, count: counts[0]!, start: window.start, end: window.end });
  },
};

const hashCounted = (c: Counted) => mix4(c.key, c.count, c.start, c.end);

export const bids = (events: Events): DataStream<Bid> => events.filter((e) => e.kind === 'bid');

/** Every bid, unchanged. */
export function q0(events: Events, run: Run): void {
  bids(events).addSink(run.digest((b) => mix4(b.auction, b.bidder, b.price, b.time)));
}

/** Every bid, with its price in euros. */
export function q1(events: Events, run: Run): void {
  bids(events)
    .map((b) => ({ auction: b.auction, bidder: b.bidder, euros: b.price * 0.908, time: b.time }))
    .addSink(run.digest((b) => mix4(b.auction, b.bidder, (b.euros * 100) | 0, b.time)));
}

/** The prices bid in certain auctions. */
export function q2(events: Events, run: Run): void {
  events
    .filter((e): e is Bid => e.kind === 'bid' && e.auction % 123 === 0)
    .map(({ auction, price }) => ({ auction, price }))
    .addSink(run.digest((b) => mix(b.auction, b.price)));
}

/** Who in three states sells in category 10: a join without a window. */
export function q3(events: Events, run: Run): void {
  const seller = valueState<Person>('seller');
  const waiting = listState<number>('waiting');
  const offer = ({ name, city, state }: Person, auction: number) => ({
    name,
    city,
    state,
    auction,
  });
  const people = events.filter((e): e is Person => e.kind === 'person' && LOCAL.has(e.state));
  events
    .filter((e): e is Auction => e.kind === 'auction' && e.category === 10)
    .keyBy((a) => a.seller)
    .connect(people.keyBy((p) => p.id))
    .process<Offer>({
      processElement1(auction, ctx, out) {
        const person = ctx.getState(seller).value();
        if (person) out.collect(offer(person, auction.id));
        else ctx.getState(waiting).add(auction.id);
      },
      processElement2(person, ctx, out) {
        ctx.getState(seller).update(person);
        const auctions = ctx.getState(waiting);
        for (const auction of auctions.get()) out.collect(offer(person, auction));
        auctions.clear();
      },
    })
    .addSink(run.digest((o) => mix4(text(o.name), text(o.city), text(o.state), o.auction)));
}

/** The auction with the most bids in the last 10 s, every 2 s. The lowest id wins a tie. */
export function q5(events: Events, run: Run): void {
  bids(events)
    .map((b) => b.auction)
    .keyBy((auction) => auction)
    .window(slidingWindows('10s', '2s'))
    .aggregate(counting, counted, { commutative: true })
    .windowAll(tumblingWindows('2s'))
    .reduce((a, b) => ((a.count - b.count || b.key - a.key) > 0 ? a : b), { commutative: true })
    .addSink(run.digest(hashCounted));
}

/** The highest bid of each 10 s. The earliest wins a tie. */
export function q7(events: Events, run: Run): void {
  bids(events)
    .map(({ auction, bidder, price, time }) => ({ auction, bidder, price, time }))
    .windowAll(tumblingWindows('10s'))
    .reduce(
      (a, b) => {
        const lead =
          a.price - b.price || b.time - a.time || b.auction - a.auction || b.bidder - a.bidder;
        return lead > 0 ? a : b;
      },
      { commutative: true },
    )
    .addSink(run.digest((b) => mix4(b.auction, b.bidder, b.price, b.time)));
}

/** Who registered and opened an auction within the same 10 s. */
export function q8(events: Events, run: Run): void {
  events
    .filter((e) => e.kind !== 'bid')
    .map((e) =>
      e.kind === 'person'
        ? { id: e.id, name: e.name, sells: false }
        : { id: e.seller, name: '', sells: true },
    )
    .keyBy((user) => user.id)
    .window(tumblingWindows('10s'))
    .reduce<{ id: number; name: string; start: number }>(
      (a, b) => ({ id: a.id, name: a.name || b.name, sells: a.sells || b.sells }),
      {
        process(id, ctx, users, out) {
          const { name, sells } = users[0]!;
          if (sells && name) out.collect({ id, name, start: ctx.window.start });
        },
      },
      { commutative: true },
    )
    .addSink(run.digest((user) => mix(mix(user.id, text(user.name)), user.start)));
}

/** The number of bids in each session of a bidder, with a gap of 10 s. */
export function q11(events: Events, run: Run): void {
  bids(events)
    .map((b) => b.bidder)
    .keyBy((bidder) => bidder)
    .window(sessionWindows('10s'))
    .aggregate(counting, counted, { commutative: true })
    .addSink(run.digest(hashCounted));
}
