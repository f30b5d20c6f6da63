import { slidingWindows, type AggregateFunction, type DataStream } from 'tidemark';

/** A taxi picks someone up, or drops them off. */
export interface RideEvent {
  readonly kind: 'pickup' | 'dropoff';
  readonly time: number;
  readonly lat: number;
  readonly lon: number;
}

/** A cell of the map, by its centre, that was busy in the 15 minutes before `until`. */
export interface PopularPlace {
  readonly kind: RideEvent['kind'];
  readonly lat: number;
  readonly lon: number;
  readonly until: number;
  readonly rides: number;
}

/** A cell is about 220 m from north to south. */
const CELLS_PER_DEGREE = 500;
const cellOf = (degrees: number) => Math.floor(degrees * CELLS_PER_DEGREE);
const centreOf = (cell: number) => (cell + 0.5) / CELLS_PER_DEGREE;

const count: AggregateFunction<RideEvent, number, number> = {
  createAccumulator: () => 0,
  add: (_, rides) => rides + 1,
  merge: (a, b) => a + b,
  getResult: (rides) => rides,
};

/** Every 5 minutes, the cells with `threshold` or more pickups, or drop-offs, in the last 15. */
export function popularPlaces(
  rides: DataStream<RideEvent>,
  threshold: number,
): DataStream<PopularPlace> {
  return rides
    .keyBy(({ kind, lat, lon }) => [kind, cellOf(lat), cellOf(lon)] as const)
    .window(slidingWindows('15m', '5m'))
    .aggregate<number, number, PopularPlace>(
      count,
      {
        process([kind, row, column], ctx, [rides = 0], out) {
          if (rides < threshold) return;
          out.collect({
            kind,
            lat: centreOf(row),
            lon: centreOf(column),
            until: ctx.window.end,
            rides,
          });
        },
      },
      // So each ride is counted once, and not once for each of its three windows.
      { commutative: true },
    )
    .name('count rides');
}
