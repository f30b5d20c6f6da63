export { socketSource, type SocketSourceOptions } from './socket/socket-source.ts';
export { fileSink, type FileSinkOptions } from './file/file-sink.ts';
export { fileSource, type FileSourceOptions } from './file/file-source.ts';
export type * from './formats/format.ts';
export { jsonLines, type JsonLinesOptions } from './formats/json-lines.ts';
export { lines, type LinesOptions } from './formats/lines.ts';
export { bytes } from './formats/bytes.ts';
