/**
 * A keyed process function. An account's first payment opens a tab and sets an event-time timer;
 * later ones add to the tab; the timer emits it and clears the state. Payments come in time order,
 * which the peers exploit: they keep their timers in a plain queue.
 */
import { from, groupBy, mergeMap, Observable, reduce, Subject, tap } from 'rxjs';
import { StreamEnvironment, valueState, WatermarkStrategy } from 'tidemark';
import { seededRandom, type Digest } from '../../harness/index.ts';
import { runStages, stage, type Workload } from './workload.ts';

interface Payment {
  account: number;
  cents: number;
  time: number;
}

interface Tab {
  account: number;
  total: number;
}

const RECORDS = 3_000_000;
const ACCOUNTS = 2000;
/** At ten payments a millisecond, a tab holds about ten. */
const OPEN_FOR = 2000;

const into = (digest: Digest) => (tab: Tab) => digest.add(tab.account + tab.total);
const total = valueState<number>('total');

/** Items that fall due in the order in which they were added. */
class DueQueue<T extends { due: number }> {
  #items: T[] = [];
  #head = 0;

  add(item: T): void {
    this.#items.push(item);
  }

  takeBefore(time: number): T | undefined {
    if (this.#head === this.#items.length || this.#items[this.#head]!.due >= time) return undefined;
    if (this.#head > ACCOUNTS) [this.#items, this.#head] = [this.#items.slice(this.#head), 0];
    return this.#items[this.#head++];
  }
}

/** The job's state, kept by hand. */
class Tabs {
  readonly #open = new Map<number, Tab>();
  readonly #queue = new DueQueue<Tab & { due: number }>();

  add({ account, cents, time }: Payment): void {
    const tab = this.#open.get(account);
    if (tab !== undefined) tab.total += cents;
    else {
      const opened = { account, total: cents, due: time + OPEN_FOR };
      this.#open.set(account, opened);
      this.#queue.add(opened);
    }
  }

  closeBefore(time: number): Tab | undefined {
    const tab = this.#queue.takeBefore(time);
    if (tab !== undefined) this.#open.delete(tab.account);
    return tab;
  }
}

const keepTabs = (payments: Observable<Payment>) =>
  new Observable<Tab>((subscriber) => {
    const tabs = new Tabs();
    const close = (time: number) => {
      for (let tab; (tab = tabs.closeBefore(time));) subscriber.next(tab);
    };
    return payments.subscribe({
      next(payment) {
        tabs.add(payment);
        close(payment.time);
      },
      complete() {
        close(Infinity);
        subscriber.complete();
      },
    });
  });

export const timers: Workload<Payment> = {
  title: 'state and timers',
  records: RECORDS,
  input() {
    const random = seededRandom();
    return Array.from({ length: RECORDS }, (_, i) => ({
      account: Math.floor(random() * ACCOUNTS),
      cents: Math.floor(random() * 10_000),
      time: Math.floor(i / 10),
    }));
  },
  contenders: {
    'hand loop'(payments, digest) {
      const tabs = new Tabs();
      for (let i = 0; i < payments.length; i++) {
        const payment = payments[i]!;
        tabs.add(payment);
        for (let tab; (tab = tabs.closeBefore(payment.time));) digest.add(tab.account + tab.total);
      }
      for (let tab; (tab = tabs.closeBefore(Infinity));) digest.add(tab.account + tab.total);
    },
    Tidemark(payments, digest) {
      const env = new StreamEnvironment();
      env
        .fromIterable(payments)
        .assignTimestampsAndWatermarks(
          WatermarkStrategy.forMonotonousTimestamps<Payment>().withTimestampAssigner(
            (payment) => payment.time,
          ),
        )
        .keyBy((payment) => payment.account)
        .process<Tab>({
          processElement(payment, ctx) {
            const state = ctx.getState(total);
            const held = state.value();
            state.update((held ?? 0) + payment.cents);
            if (held === undefined)
              ctx.timerService.registerEventTimeTimer(payment.time + OPEN_FOR);
          },
          onTimer(_, ctx, out) {
            const state = ctx.getState(total);
            out.collect({ account: ctx.currentKey, total: state.value()! });
            state.clear();
          },
        })
        .addSink(into(digest));
      return env.execute();
    },
    'RxJS, Map': (payments, digest) => from(payments).pipe(keepTabs).forEach(into(digest)),
    'RxJS, groupBy'(payments, digest) {
      const queue = new DueQueue<{ due: number; fired: Subject<void> }>();
      let now = 0;
      return from(payments)
        .pipe(
          tap((payment) => {
            for (let timer; (timer = queue.takeBefore(now));) timer.fired.next();
            now = payment.time;
          }),
          groupBy((payment) => payment.account, {
            duration() {
              const fired = new Subject<void>();
              queue.add({ due: now + OPEN_FOR, fired });
              return fired;
            },
          }),
          mergeMap((group) =>
            group.pipe(
              reduce((tab, payment) => ((tab.total += payment.cents), tab), {
                account: group.key,
                total: 0,
              }),
            ),
          ),
        )
        .forEach(into(digest));
    },
    'Node streams'(payments, digest) {
      const tabs = new Tabs();
      const keep = stage(
        (payment: Payment, out) => {
          tabs.add(payment);
          for (let tab; (tab = tabs.closeBefore(payment.time));) out.push(tab);
        },
        (out) => {
          for (let tab; (tab = tabs.closeBefore(Infinity));) out.push(tab);
        },
      );
      return runStages(payments, [keep], into(digest));
    },
  },
};
