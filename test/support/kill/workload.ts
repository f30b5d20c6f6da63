import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

export interface Payment {
  readonly id: number;
  readonly account: string;
  readonly amount: number;
  readonly currency: string;
  readonly time: number;
}

export interface Rate {
  readonly currency: string;
  readonly rate: number;
}

/** Each account is in one file, so no result depends on the order between files. */
export const FILES = ['north.jsonl', 'south.jsonl', 'east.jsonl', 'west.jsonl'];
export const PERIOD = 1000;

const RATES: Rate[] = ['€', '円', '$'].map((currency, index) => ({ currency, rate: index + 2 }));

/** Whole numbers below a bound, the same for the same seed. */
export function seeded(seed: number): (bound: number) => number {
  let state = seed;
  return (bound) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((state / 2 ** 32) * bound);
  };
}

/** Writes the job's input into `dir`, and returns its due output, worked out by a plain loop. */
export function writeWorkload(dir: string, seed: number, paymentsPerFile: number): string[] {
  const random = seeded(seed);
  const write = (name: string, records: readonly object[]) =>
    writeFileSync(join(dir, name), records.map((record) => JSON.stringify(record)).join('\n'));
  const expected: string[] = [];
  const sums = new Map<string, number>();
  const add = (key: string, value: number) => sums.set(key, (sums.get(key) ?? 0) + value).get(key);
  write('rates.jsonl', RATES);
  FILES.forEach((name, file) => {
    const payments = Array.from({ length: paymentsPerFile }, (_, time): Payment => {
      const [id, account] = [file * paymentsPerFile + time, `é🙂${file}-${random(100)}`];
      const [amount, { currency, rate }] = [random(1000), RATES[random(RATES.length)]!];
      expected.push(`payment ${id} ${account} ${add(account, amount)}`);
      add(`period ${(Math.floor(time / PERIOD) + 1) * PERIOD - 1} ${account}`, amount * rate);
      return { id, account, amount, currency, time };
    });
    write(name, payments);
  });
  for (const [key, sum] of sums) if (key.startsWith('period')) expected.push(`${key} ${sum}`);
  return expected.sort();
}
