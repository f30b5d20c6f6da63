import type { SourceContext } from 'tidemark';
import type { Format } from '../formats/format.ts';
import type { GapPolicy } from '../gaps.ts';
import type { ReadSettings } from '../text/read-options.ts';
import type { FileState } from './tailed-file.ts';

export interface TailSettings<T> extends ReadSettings {
  readonly format: Format<T>;
  readonly startFrom: 'earliest' | 'latest';
  readonly rotationGrace: number;
  readonly onGap: GapPolicy;
}

/**
 * The source's own position has `since`, the time of day of its first look. That of a split, whose
 * id is the path of a log, has the log's `files`, oldest first. Part of the stored format.
 */
export interface TailPosition {
  readonly since?: number;
  readonly files?: readonly FileState[];
}

export type TailContext<T> = SourceContext<T, TailPosition>;
