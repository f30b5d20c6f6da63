import { outputTag, type DataStream } from 'tidemark';

/** A reading that a car sends over a network that delays some more than others. */
export interface CarEvent {
  readonly car: string;
  readonly time: number;
  /** In km/h. */
  readonly speed: number;
}

/** The side output of events that came after the watermark had passed them, too late to be sorted. */
export const tooLate = outputTag<CarEvent>('too late');

/** Each car's events in the order in which they happened. */
export function sortCarEvents(events: DataStream<CarEvent>): DataStream<CarEvent> {
  return events
    .keyBy((event) => event.car)
    .sortByEventTime({ lateData: tooLate })
    .name('sort');
}
