import type { JobMetrics, OperatorMetrics } from 'tidemark';
import { counted, formatTime } from '../terminal/text.ts';

const BAR = 12;
const SHORT = { notation: 'compact', maximumFractionDigits: 1 } as const;

/** One line on how a job is doing, with what matters most first. `previous` gives the rate. */
export function statusText(now: JobMetrics, previous: JobMetrics | undefined): string {
  const sources = sourcesOf(now);
  const read = recordsRead(now);
  const parts = [now.status === 'running' ? bar(sources) : now.status];
  parts.push(`${read.toLocaleString('en-US', SHORT)} read`);
  // Counts begin anew at a restart.
  if (previous?.restarts === now.restarts && now.time > previous.time) {
    const rate = (1000 * Math.max(0, read - recordsRead(previous))) / (now.time - previous.time);
    parts.push(`${rate.toLocaleString('en-US', SHORT)}/s`);
  }
  const sinks = now.operators.filter(({ kind }) => kind === 'sink');
  const stalled = now.operators.some(({ stall }) => stall);
  const watermark = formatTime(Math.min(...sinks.map((sink) => sink.watermark)));
  parts.push(`watermark ${watermark}${stalled ? ' (stalled)' : ''}`);
  const late = sum(now.operators.map(({ lateRecords }) => lateRecords));
  const bad = sum(now.operators.map(({ badRecords }) => badRecords));
  if (late > 0) parts.push(`${late} late`);
  if (bad > 0) parts.push(`${bad} bad`);
  if (now.restarts > 0) parts.push(counted(now.restarts, 'restart'));
  if (now.lastCheckpoint) parts.push(`checkpoint ${now.lastCheckpoint.id}`);
  return parts.filter(Boolean).join('  ');
}

/** Of the source that is furthest behind, if the size of all that are still being read is known. */
function bar(sources: readonly OperatorMetrics[]): string {
  const shares = sources.filter(({ finished }) => !finished).map(({ progress }) => progress ?? NaN);
  const share = Math.min(...shares);
  if (!(share >= 0 && share <= 1)) return '';
  return `[${'#'.repeat(Math.floor(share * BAR)).padEnd(BAR, '-')}] ${Math.floor(share * 100)}%`;
}

const sum = (numbers: readonly number[]) => numbers.reduce((total, each) => total + each, 0);
const sourcesOf = ({ operators }: JobMetrics) => operators.filter(({ kind }) => kind === 'source');
const recordsRead = (job: JobMetrics) => sum(sourcesOf(job).map(({ recordsOut }) => recordsOut));
