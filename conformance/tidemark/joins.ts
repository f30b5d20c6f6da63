import { outputTag, type DataStream } from 'tidemark';
import {
  isSession,
  type Event,
  type IntervalJoinSpec,
  type WindowJoinSpec,
} from '../scenario/model.ts';
import { assigner } from './assigners.ts';
import { byKey, list, show, type Outputs } from './events.ts';

const LATE_LEFT = outputTag<Event>('lateLeft');
const LATE_RIGHT = outputTag<Event>('lateRight');

const keyOf = (event: Event) => event.key;

export function windowJoin(
  spec: WindowJoinSpec,
  left: DataStream<Event>,
  right: DataStream<Event>,
): Outputs {
  const windows = assigner(spec.assigner);
  if (spec.kind === 'join') {
    const joined = left.join(right).where(keyOf).equalTo(keyOf).window(windows);
    return { main: joined.allowedLateness(spec.lateness).apply((a, b) => `${show(a)} ${show(b)}`) };
  }
  const group = (events: Event[]) => list(events.map(show), !isSession(spec.assigner));
  const grouped = left.coGroup(right).where(keyOf).equalTo(keyOf).window(windows);
  const main = grouped
    .allowedLateness(spec.lateness)
    .apply<string>((a, b, out) => out.collect(`${group(a)} ${group(b)}`));
  return { main };
}

export function intervalJoin(
  spec: IntervalJoinSpec,
  left: DataStream<Event>,
  right: DataStream<Event>,
): Outputs {
  let joined = byKey(left)
    .intervalJoin(byKey(right))
    .between(spec.lower, spec.upper)
    .sideOutputLeftLateData(LATE_LEFT)
    .sideOutputRightLateData(LATE_RIGHT);
  if (spec.lowerExclusive) joined = joined.lowerBoundExclusive();
  if (spec.upperExclusive) joined = joined.upperBoundExclusive();
  const main = joined.process<string>({
    processElement(a, b, { leftTimestamp, rightTimestamp, timestamp }, out) {
      out.collect(`${show(a)} ${show(b)} l${leftTimestamp} r${rightTimestamp} t${timestamp}`);
    },
  });
  return {
    main,
    lateLeft: main.getSideOutput(LATE_LEFT).map(show),
    lateRight: main.getSideOutput(LATE_RIGHT).map(show),
  };
}
