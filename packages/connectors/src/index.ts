export { socketSource, type SocketSourceOptions } from './socket/socket-source.ts';
export {
  socketServerSource,
  type SocketServerSourceOptions,
} from './socket/socket-server-source.ts';
export { socketSink, type SocketSinkOptions } from './socket/socket-sink.ts';
export {
  readableSource,
  stdinSource,
  type ReadableSourceOptions,
} from './stream/readable-source.ts';
export type { QueueReceipt } from './queue/entry.ts';
export { queueSource, type QueueSource, type QueueSourceOptions } from './queue/queue-source.ts';
export { fileSink, type FileSinkOptions } from './file/file-sink.ts';
export { fileSource, type FileSourceOptions } from './file/file-source.ts';
export { tailSource, type TailSourceOptions } from './tail/tail-source.ts';
export type {
  Decoder,
  DecoderOptions,
  DecoderOutput,
  Encoder,
  Format,
  ReadPosition,
  Rejection,
} from './formats/format.ts';
export { jsonLines, type JsonLinesOptions } from './formats/json-lines.ts';
export { lines, type LinesOptions } from './formats/lines.ts';
export { bytes } from './formats/bytes.ts';
export { csv, tsv, type CsvColumns, type CsvOptions, type CsvRecord } from './formats/csv/csv.ts';
