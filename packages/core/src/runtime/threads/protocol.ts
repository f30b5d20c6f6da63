/** What the main thread and a worker say to each other: the calls of `Deployment` and of `Supervisor`. */
import type { Deployment, RestoredState, SharedSettings, Supervisor } from '../deployment.ts';
import type { PortableError } from './portable-error.ts';
import type { Ports } from './thread-network.ts';

/** The first message to a worker. */
export interface Assignment {
  readonly thread: number;
  readonly workers: number;
  readonly outline: readonly string[];
  readonly settings: SharedSettings;
  readonly restored: RestoredState;
  readonly ports: Ports;
}

/** Every later one. With an id, it is answered once the call has settled. */
export interface Command {
  readonly method: keyof Deployment;
  readonly parameters: readonly unknown[];
  readonly id?: number;
}

export type Report =
  | { readonly answers: number; readonly result: unknown }
  | { readonly method: 'failed' | 'failedToClose'; readonly error: PortableError }
  | {
      readonly method: Exclude<keyof Supervisor, 'failed' | 'failedToClose'>;
      readonly parameters: readonly unknown[];
    };
