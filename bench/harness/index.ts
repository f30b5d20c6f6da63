export { inChild, reply } from './child.ts';
export { compare, median, printComparison, type Contenders, type Timing } from './compare.ts';
export { Digest, seededRandom } from './data.ts';
export { liveHeap, MIB } from './memory.ts';
export { printTable, verdict } from './table.ts';
