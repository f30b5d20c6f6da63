import {
  defineJob,
  outputTag,
  tumblingWindows,
  WatermarkStrategy,
  type AggregateFunction,
  type DataStream,
} from 'tidemark';
import { tailSource } from 'tidemark/connectors';

interface Request {
  readonly time: number;
  readonly section: string;
  readonly status: number;
}

interface Tally {
  readonly requests: number;
  /** Answers with a status of 500 or more. */
  readonly errors: number;
}

/** How one section of a site, such as `/api`, fared in the minute that starts at `minute`. */
export interface ErrorRate extends Tally {
  readonly section: string;
  readonly minute: number;
}

/** The side output of lines that are not in the Common Log Format. */
const unreadable = outputTag<string>('unreadable');

// 203.0.113.7 - - [31/Jan/2026:08:15:02 +0100] "GET /api/cart?id=4 HTTP/1.1" 502 157
const LINE = /^[^[]*\[(\d\d\/\w{3}\/\d{4}):([\d:]{8} [+-]\d{4})\] "\S+ (\/[^/? ]*)[^"]*" (\d{3}) /;

function parse(line: string): Request | undefined {
  const [, day, clock, section, status] = LINE.exec(line) ?? [];
  const time = Date.parse(`${day?.replaceAll('/', ' ')} ${clock}`);
  return section && !Number.isNaN(time) ? { time, section, status: Number(status) } : undefined;
}

const tally: AggregateFunction<Request, Tally, Tally> = {
  createAccumulator: () => ({ requests: 0, errors: 0 }),
  add: ({ status }, { requests, errors }) => ({
    requests: requests + 1,
    errors: errors + Number(status >= 500),
  }),
  getResult: (total) => total,
};

/** Each section's requests and errors, minute by minute, and the lines that could not be read. */
export function errorRates(lines: DataStream<string>) {
  const requests = lines.process<Request>({
    processElement(line, ctx, out) {
      const request = parse(line);
      if (request) out.collect(request);
      else ctx.output(unreadable, line);
    },
  });
  // A slow request is logged after quicker ones that began later.
  const watermarks = WatermarkStrategy.forBoundedOutOfOrderness<Request>('10s');
  const rates = requests
    .assignTimestampsAndWatermarks(watermarks.withTimestampAssigner(({ time }) => time))
    .keyBy(({ section }) => section)
    .window(tumblingWindows('1m'))
    .aggregate<Tally, Tally, ErrorRate>(tally, {
      process(section, ctx, [total], out) {
        out.collect({ section, minute: ctx.window.start, ...total! });
      },
    })
    .name('tally');
  return { rates, unreadable: requests.getSideOutput(unreadable) };
}

const show = ({ minute, section, requests, errors }: ErrorRate) =>
  `${new Date(minute).toISOString().slice(11, 16)} ${section} ${errors} of ${requests} failed (${Math.round((100 * errors) / requests)}%)`;

/** Prints a line for each section and minute, and each line that could not be read. */
export function printErrorRates(lines: DataStream<string>): void {
  const report = errorRates(lines);
  report.rates.map(show).print();
  report.unreadable.print('unreadable');
}

/** For `tidemark run job.ts -- --log access.log`. */
export default defineJob((env, { log = 'access.log' }) => {
  printErrorRates(env.addSource(tailSource(log)));
});
