/** The records, each a function of its index. Input.java has the same arithmetic. */
import { mix } from './hash.ts';

export interface Person {
  readonly kind: 'person';
  readonly id: number;
  readonly name: string;
  readonly city: string;
  readonly state: string;
}

export interface Auction {
  readonly kind: 'auction';
  readonly id: number;
  readonly seller: number;
  readonly category: number;
}

export interface Bid {
  readonly kind: 'bid';
  readonly auction: number;
  readonly bidder: number;
  readonly price: number;
  readonly time: number;
  readonly channel: string;
}

export type Event = Person | Auction | Bid;

export interface Rule {
  readonly id: number;
  readonly channel: string;
  readonly least: number;
  readonly most: number;
}

export const EVENTS_PER_MS = 10;
const STATES = ['AZ', 'CA', 'ID', 'OR', 'WA', 'WY'];
const CHANNELS = ['web', 'phone', 'tablet', 'partner'];

const WORDS = pool(10_000, (index) =>
  String.fromCharCode(...pool(3 + (index % 6), (i) => 97 + (random(index, 4 + i) % 26))),
);

/** Ten words each, of which the early ones in the vocabulary are the commoner. */
const LINES = pool(16_384, (index) =>
  pool(10, (i) => {
    const among = 1 + (random(index, 20 + i) % WORDS.length);
    return WORDS[random(index, 30 + i) % among];
  }).join(' '),
);

export const RULES = pool(16, (id): Rule => {
  const least = id * 60_000;
  return { id, channel: CHANNELS[id & 3]!, least, most: least + 25_000 };
});

export function line(index: number): string {
  return LINES[random(index, 0) % LINES.length]!;
}

/** Of every 50 events, as in Nexmark, one is a person, three are auctions and the rest are bids. */
export function event(index: number): Event {
  const round = (index / 50) | 0;
  const place = index % 50;
  const a = random(index, 1);
  const b = random(index, 2);
  if (place === 0) {
    return {
      kind: 'person',
      id: round,
      name: WORDS[a % WORDS.length]!,
      city: WORDS[b % 100]!,
      state: STATES[(b >> 8) % STATES.length]!,
    };
  }
  if (place < 4) {
    const id = round * 3 + place - 1;
    return { kind: 'auction', id, seller: pick(round, 1000, 3, a), category: 10 + (b % 5) };
  }
  return {
    kind: 'bid',
    auction: pick(round * 3 + 2, 100, 2, a),
    bidder: pick(round, 1000, 3, b),
    price: 100 + (random(index, 3) % 1_000_000),
    time: (index / EVENTS_PER_MS) | 0,
    channel: CHANNELS[(a >> 20) & 3]!,
  };
}

/** The id that is hot at the moment, for so many quarters of all picks, or else a recent one. */
function pick(newest: number, active: number, hotQuarters: number, dice: number): number {
  if ((dice & 3) < hotQuarters) return newest - (newest % 100);
  return newest - ((dice >> 2) % Math.min(newest + 1, active));
}

function pool<T>(length: number, make: (index: number) => T): T[] {
  return Array.from({ length }, (_, index) => make(index));
}

function random(index: number, salt: number): number {
  return mix(mix(salt, index), 1) >>> 2;
}
