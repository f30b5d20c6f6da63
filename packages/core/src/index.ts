/// <reference types="node" preserve="true" />
export type {
  BroadcastConnectedStream,
  BroadcastStream,
  KeyedBroadcastConnectedStream,
} from './api/broadcast-streams.ts';
export type { ConnectedStreams, KeyedConnectedStreams } from './api/connected-streams.ts';
export type { DataStream } from './api/data-stream.ts';
export { defineJob, type JobDefinition, type JobParams } from './api/define-job.ts';
export type { StreamSink } from './api/ends/sink-node.ts';
export { StreamEnvironment, type RunOptions, type SourceOptions } from './api/environment.ts';
export type { KeyedStream } from './api/keyed-stream.ts';
export type { CheckpointOptions, EnvironmentOptions } from './api/options.ts';
export type { IterableInput, IterableOptions } from './api/sources/iterable.ts';
export type { ObservableOptions } from './api/sources/observable.ts';
export type {
  IntervalJoin,
  IntervalJoined,
  JoinContext,
  ProcessJoinFunction,
} from './api/windows/interval-join.ts';
export type { FoldOptions } from './api/windows/storage.ts';
export type {
  CoGroupedWindows,
  CoGroupFunction,
  JoinedWindows,
  JoinInput,
  PairedStreams,
} from './api/windows/window-join.ts';
export type { AllWindowedStream, WindowedStream } from './api/windows/windowed-stream.ts';
export { TidemarkError, type ErrorCode } from './errors/error.ts';
export type { Key, SimpleKey } from './keys/key.ts';
export type { ConnectOptions } from './operators/ordering/ordered-inputs.ts';
export type { SortOptions } from './operators/ordering/sort.ts';
export type {
  AsyncContext,
  AsyncFunction,
  AsyncOptions,
  RetryOptions,
} from './operators/async/options.ts';
export type { BadRecord, BadRecordPolicy } from './operators/bad-records.ts';
export type { ValidateOptions } from './operators/validate.ts';
export type {
  Counter,
  Gauge,
  Histogram,
  HistogramReading,
  MetricReading,
  Metrics,
} from './metrics/user-metrics.ts';
export type { JobMetrics, OperatorMetrics } from './runtime/metrics/job-metrics.ts';
export { outputTag, type OutputTag } from './operators/output-tag.ts';
export type {
  BroadcastContext,
  BroadcastReader,
  Collector,
  KeyedBroadcastContext,
  KeyedProcessContext,
  KeyedRuntimeContext,
  ProcessContext,
  RuntimeContext,
  StateOf,
  TimerContext,
} from './operators/process/contexts.ts';
export type {
  BroadcastProcessFunction,
  CoProcessFunction,
  KeyedBroadcastProcessFunction,
  KeyedCoProcessFunction,
  KeyedProcessFunction,
  OrFactory,
  ProcessFunction,
} from './operators/process/functions.ts';
export type { Sink, SinkContext, SinkFunction, SinkWriter } from './operators/sink/sink.ts';
export type {
  Guarantee,
  Source,
  SourceContext,
  SourceOutput,
  SourceSplit,
} from './operators/source/source.ts';
export {
  globalWindows,
  sessionWindows,
  slidingWindows,
  tumblingWindows,
  type SessionOptions,
  type TimeWindow,
  type WindowAssigner,
  type WindowOptions,
} from './operators/window/assigners.ts';
export {
  countEvictor,
  deltaEvictor,
  timeEvictor,
  type EvictorOptions,
} from './operators/window/evictors.ts';
export type {
  Evictor,
  EvictorContext,
  MergeContext,
  ProcessAllWindowFunction,
  ProcessWindowFunction,
  StateScope,
  TimestampedValue,
  Trigger,
  TriggerContext,
  TriggerResult,
  WindowContext,
} from './operators/window/functions.ts';
export {
  continuousEventTimeTrigger,
  continuousProcessingTimeTrigger,
} from './operators/window/continuous-triggers.ts';
export {
  countTrigger,
  deltaTrigger,
  eventTimeTrigger,
  processingTimeTrigger,
  purgingTrigger,
} from './operators/window/triggers.ts';
export type { CheckpointInfo } from './runtime/checkpoint/coordinator.ts';
export type { CheckpointStorage } from './runtime/checkpoint/storage.ts';
export type { Job, JobEvent, JobResult, Logger, StopOptions } from './runtime/job/job.ts';
export type { RestartStrategy } from './runtime/job/restart.ts';
export {
  aggregatingState,
  listState,
  mapState,
  reducingState,
  valueState,
  type AggregateFunction,
  type AggregatingStateDescriptor,
  type ListStateDescriptor,
  type MapStateDescriptor,
  type ReducingStateDescriptor,
  type StateCodec,
  type StateDescriptor,
  type StateOptions,
  type StateTtl,
  type StorageOptions,
  type ValueStateDescriptor,
} from './state/descriptors.ts';
export type {
  AggregatingState,
  ListState,
  MapState,
  ReducingState,
  ValueState,
} from './state/state.ts';
export type { TimeDomain, TimerService } from './state/timers.ts';
export type { Clock } from './time/clock.ts';
export { toMillis, type Duration } from './time/duration.ts';
export {
  WatermarkStrategy,
  type TimestampAssigner,
  type WatermarkGenerator,
  type WatermarkOutput,
} from './time/watermark-strategy.ts';
