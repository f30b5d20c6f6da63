export { TidemarkError, type ErrorCode } from './errors/error.ts';
export { outputTag, type OutputTag } from './operators/output-tag.ts';
export type { Sink, SinkContext, SinkFunction, SinkWriter } from './operators/sink/sink.ts';
export type {
  Guarantee,
  Source,
  SourceContext,
  SourceOutput,
  SourceSplit,
} from './operators/source/source.ts';
export type { Clock } from './time/clock.ts';
export { toMillis, type Duration } from './time/duration.ts';
