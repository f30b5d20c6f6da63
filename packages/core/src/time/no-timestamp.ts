import { mistake } from '../errors/error.ts';

/** The error for a record that reaches `what`, which works in event time, without a timestamp. */
export function noTimestamp(what: string): Error {
  return mistake(
    'NO_TIMESTAMP',
    `${what} works in event time, but the record has no timestamp. Add this upstream: .assignTimestampsAndWatermarks(WatermarkStrategy.forBoundedOutOfOrderness('5s').withTimestampAssigner((event) => event.time))`,
  );
}
