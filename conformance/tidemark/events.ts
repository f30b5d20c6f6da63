/** What all jobs do with events. Values are written just as the Java side writes them. */
import type { DataStream, KeyedStream } from 'tidemark';
import type { Event } from '../scenario/model.ts';

/** `undefined` is Flink's null. */
export function text(value: string | number | boolean | undefined): string {
  return value === undefined ? '-' : String(value);
}

export function show({ key, id, value }: Event): string {
  return `${key}:${id}=${value}`;
}

export function list(items: Iterable<string | number>, ordered = true): string {
  const texts = Array.from(items, String);
  return `[${(ordered ? texts : texts.toSorted()).join(',')}]`;
}

/** Adds the values and joins the ids, so that the result shows the order of the calls. */
export function plus(a: Event, b: Event): Event {
  return { ...a, id: a.id + b.id, value: a.value + b.value };
}

export function byKey(events: DataStream<Event>): KeyedStream<Event, string> {
  return events.keyBy((event) => event.key);
}

/** The outputs of a job, by name. */
export interface Outputs {
  readonly main: DataStream<string>;
  readonly [name: string]: DataStream<string>;
}
