/** Keyed window sums without Tidemark. Both follow its rules for watermarks and late records. */
import { Observable, type OperatorFunction } from 'rxjs';

export interface Sale {
  shop: string;
  time: number;
  amount: number;
}

/** How far records are out of order, in milliseconds. */
export const DISORDER = 100;

type Windows = Map<number, Map<string, Sale>>;

/** Emits and removes the windows that have closed, and returns the end of the next. */
function close(windows: Windows, watermark: number, emit: (sum: Sale) => void): number {
  for (const end of [...windows.keys()].toSorted((a, b) => a - b)) {
    if (end - 1 > watermark) return end;
    for (const sum of windows.get(end)!.values()) emit(sum);
    windows.delete(end);
  }
  return Infinity;
}

export function tumblingLoop(sales: Sale[], size: number, emit: (sum: Sale) => void): void {
  const windows: Windows = new Map();
  let watermark = -Infinity;
  let next = Infinity;
  for (let i = 0; i < sales.length; i++) {
    const { shop, time, amount } = sales[i]!;
    const end = Math.floor(time / size) * size + size;
    if (end - 1 <= watermark) continue;
    let sums = windows.get(end);
    if (sums === undefined) {
      windows.set(end, (sums = new Map()));
      next = Math.min(next, end);
    }
    const sum = sums.get(shop);
    if (sum === undefined) sums.set(shop, { shop, time, amount });
    else sum.amount += amount;
    watermark = Math.max(watermark, time - DISORDER - 1);
    if (next - 1 <= watermark) next = close(windows, watermark, emit);
  }
  close(windows, Infinity, emit);
}

/** The same with hand-kept Maps as one operator, which is the fastest that RxJS can do it. */
export function tumblingOperator(size: number): OperatorFunction<Sale, Sale> {
  return (source) =>
    new Observable((subscriber) => {
      const windows: Windows = new Map();
      const emit = (sum: Sale) => subscriber.next(sum);
      let watermark = -Infinity;
      let next = Infinity;
      return source.subscribe({
        next({ shop, time, amount }) {
          const end = Math.floor(time / size) * size + size;
          if (end - 1 <= watermark) return;
          let sums = windows.get(end);
          if (sums === undefined) {
            windows.set(end, (sums = new Map()));
            next = Math.min(next, end);
          }
          const sum = sums.get(shop);
          if (sum === undefined) sums.set(shop, { shop, time, amount });
          else sum.amount += amount;
          watermark = Math.max(watermark, time - DISORDER - 1);
          if (next - 1 <= watermark) next = close(windows, watermark, emit);
        },
        complete() {
          close(windows, Infinity, emit);
          subscriber.complete();
        },
      });
    });
}

/** Sliding sums by their definition, to check against: each tumbling sum counts in `windows` of them. */
export function slidingSums(sales: Sale[], slide: number, windows: number): [number, number][] {
  const byShop = new Map<string, Map<number, number>>();
  tumblingLoop(sales, slide, ({ shop, time, amount }) => {
    const sums = byShop.get(shop) ?? new Map<number, number>();
    byShop.set(shop, sums);
    for (let i = 1; i <= windows; i++) {
      const end = (Math.floor(time / slide) + i) * slide;
      sums.set(end, (sums.get(end) ?? 0) + amount);
    }
  });
  return [...byShop.values()].flatMap((sums) => [...sums]);
}
