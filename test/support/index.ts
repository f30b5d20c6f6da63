export { ROOT } from './paths.ts';
export { FROM_SOURCE, outputOf, start, startCode, startScript, type Child } from './process.ts';
export { loopbackServer, unusedAddress, type LoopbackServer } from './server.ts';
export { tempDir, writeFiles } from './temp-dir.ts';
export { until } from './until.ts';
