export { socketSource, type SocketSourceOptions } from './socket/socket-source.ts';
