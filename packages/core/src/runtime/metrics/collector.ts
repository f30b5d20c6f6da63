import { addHistograms, mergeReadings } from '../../metrics/user-metrics.ts';
import type { CheckpointInfo } from '../checkpoint/coordinator.ts';
import type { SubtaskStatus } from '../deployment.ts';
import type { JobHappening } from '../job/job.ts';
import { explainStall } from '../job/stall.ts';
import type { Plan, PlannedOperator } from '../plan.ts';
import type { JobMetrics, OperatorMetrics } from './job-metrics.ts';

/** How long a watermark must stand still to count as a stall here. The warning waits longer. */
const STALL_SHOWN_AFTER = 3000;
/** The shortest time that backpressure is averaged over. */
const SHORTEST_SPAN = 500;

/** What earlier readings saw of an operator. */
interface History {
  blocked: { time: number; total: number; share: number };
  standing: { watermark: number; since: number } | undefined;
}

/** Turns what subtasks report into a job's metrics. It does nothing between two readings. */
export class MetricsCollector {
  readonly #plan: Plan;
  #status: JobMetrics['status'] = 'starting';
  #restarts = 0;
  #checkpoints = 0;
  #lastCheckpoint: CheckpointInfo | undefined;
  #startedAt = 0;
  #histories: History[] = [];

  constructor(plan: Plan) {
    this.#plan = plan;
  }

  note(event: JobHappening, time: number): void {
    if (event.type === 'checkpoint') {
      this.#checkpoints++;
      this.#lastCheckpoint = { id: event.id, duration: event.duration, bytes: event.bytes };
    } else if (event.type === 'started') {
      [this.#status, this.#startedAt, this.#histories] = ['running', time, []];
    } else if (event.type !== 'warning') {
      this.#status = event.type;
      if (event.type === 'restarting') this.#restarts++;
    }
  }

  read(statuses: readonly SubtaskStatus[], time: number): JobMetrics {
    const operators: OperatorMetrics[] = [];
    for (const planned of this.#plan.operators)
      operators.push(this.#operator(planned, statuses, operators, time));
    return {
      time,
      status: this.#status,
      restarts: this.#restarts,
      checkpoints: this.#checkpoints,
      lastCheckpoint: this.#lastCheckpoint,
      operators,
    };
  }

  #operator(
    planned: PlannedOperator,
    all: readonly SubtaskStatus[],
    before: readonly OperatorMetrics[],
    time: number,
  ): OperatorMetrics {
    const { id, index, node, parallelism, incoming } = planned;
    const subtasks = all
      .filter(({ operator }) => operator === index)
      .sort((a, b) => a.subtask - b.subtask);
    const sum = (pick: (subtask: SubtaskStatus) => number) =>
      subtasks.reduce((total, each) => total + pick(each), 0);
    const watermark = watermarkOf(planned, subtasks, before);
    const history = (this.#histories[index] ??= {
      blocked: { time: this.#startedAt, total: 0, share: 0 },
      standing: undefined,
    });
    const latencies = subtasks.flatMap(({ latency }) => latency ?? []);
    const size = sum(({ counts }) => counts.progress?.total ?? 0);
    const waiting = this.#status === 'running' && subtasks.some((subtask) => subtask.waiting);
    const duration = standstill(history, waiting ? watermark : undefined, time);
    const cause = duration >= STALL_SHOWN_AFTER ? explainStall(planned, all) : undefined;
    return {
      id,
      name: node.name,
      kind: node.kind,
      parallelism,
      inputs: incoming.map(({ from, partitioning, tag }) => ({
        from: from.id,
        partitioning: partitioning.kind,
        sideOutput: tag,
      })),
      recordsIn: sum(({ recordsIn }) => recordsIn),
      recordsOut: sum(({ recordsOut }) => recordsOut),
      lateRecords: sum(({ counts }) => counts.late),
      badRecords: sum(({ counts }) => counts.bad),
      droppedRecords: sum(({ counts }) => counts.dropped),
      watermark,
      watermarkLag: Number.isFinite(watermark) ? time - watermark : undefined,
      idle: subtasks.length > 0 && subtasks.every(({ idle }) => idle),
      finished: subtasks.length > 0 && subtasks.every(({ finished }) => finished),
      backpressure: blockedShare(
        history,
        sum(({ blockedTime }) => blockedTime) / parallelism,
        time,
      ),
      keys: sum(({ keys }) => keys),
      timers: sum(({ timers }) => timers),
      checkpointBytes: sum(({ checkpointBytes }) => checkpointBytes),
      latency: latencies.length > 0 ? latencies.reduce(addHistograms) : undefined,
      progress:
        size > 0 ? Math.min(sum(({ counts }) => counts.progress?.done ?? 0) / size, 1) : undefined,
      stall: cause && { duration, heldBy: cause.origin.id, explanation: cause.explanation },
      custom: mergeReadings(subtasks.map(({ custom }) => custom)),
    };
  }
}

function watermarkOf(
  { node, incoming }: PlannedOperator,
  subtasks: readonly SubtaskStatus[],
  before: readonly OperatorMetrics[],
): number {
  if (subtasks.length === 0) return -Infinity;
  if (subtasks[0]!.passive)
    return Math.min(...incoming.map(({ from }) => before[from.index]!.watermark));
  const times = (some: readonly SubtaskStatus[]) =>
    some.map((subtask) =>
      incoming.length === 0 || node.assignsWatermarks ? subtask.emitted : subtask.watermark,
    );
  const active = subtasks.filter(({ idle }) => !idle);
  return active.length > 0 ? Math.min(...times(active)) : Math.max(...times(subtasks));
}

/** For how long something has been seen waiting at this watermark. */
function standstill(history: History, watermark: number | undefined, time: number): number {
  if (watermark === undefined) history.standing = undefined;
  else if (history.standing?.watermark !== watermark) history.standing = { watermark, since: time };
  return time - (history.standing?.since ?? time);
}

function blockedShare(history: History, total: number, time: number): number {
  const span = time - history.blocked.time;
  if (span >= SHORTEST_SPAN) {
    history.blocked = {
      time,
      total,
      share: Math.min(Math.max((total - history.blocked.total) / span, 0), 1),
    };
  }
  return history.blocked.share;
}
