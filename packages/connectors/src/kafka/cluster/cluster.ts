import { setMaxListeners } from 'node:events';
import type { Connection } from '@platformatic/kafka';
import { asyncScheduler } from 'rxjs';
import { TidemarkError } from 'tidemark';
import { Retrier, type Setback } from '../../network/retry.ts';
import type { Address, ConnectionSettings } from '../connection-options.ts';
import { partly, type Client } from './client.ts';
import { Connections, type Channel } from './connections.ts';
import { causeOf, lastingFault, MissingTopic } from './faults.ts';

export interface TopicLayout {
  readonly name: string;
  /** Changes when the topic is deleted and made again. */
  readonly id: string;
  /** The broker that leads each partition, or -1. */
  readonly leaders: readonly number[];
}

export type Warn = (code: Uppercase<string>, message: string) => void;

/** How long a failure goes without a warning. A change of leader is routine, and soon over. */
const ROUTINE = 1000;
/** How long a topic that was never seen may take to appear. */
const NEW_TOPIC_PATIENCE = 2000;
const UNKNOWN_TOPIC = 3;

/**
 * One subtask's access to a cluster. Requests have fixed versions, which Kafka 3.1 and later speak.
 * Waits are in real time, whatever the job's clock, as the brokers' are.
 */
export class Cluster {
  readonly client: Client;
  readonly #settings: ConnectionSettings;
  readonly #warn: Warn;
  readonly #connections: Connections;
  readonly #closed = new AbortController();
  /** Aborts on `close`. */
  readonly signal: AbortSignal = this.#closed.signal;
  #brokers = new Map<number, Address>();
  #topicsSeen = false;

  constructor(client: Client, settings: ConnectionSettings, warn: Warn) {
    this.client = client;
    this.#settings = settings;
    this.#warn = warn;
    this.#connections = new Connections(client, settings);
    setMaxListeners(0, this.signal);
  }

  /**
   * Repeats `attempt`, which is told whether one has failed, until it succeeds or time is up.
   * `task` completes "Could not …", such as `'read orders'`.
   */
  async retry(task: string, attempt: (again: boolean) => Promise<void>): Promise<void> {
    const surroundings = { signal: this.signal, clock: asyncScheduler, warn: this.#warn };
    const diagnose = (error: unknown, elapsed: number) => this.#diagnose(task, error, elapsed);
    await new Retrier(surroundings, this.#settings, diagnose).run(attempt);
    this.signal.throwIfAborted();
  }

  /** Asks for the topics' present layout. Never creates one. */
  async describe(topics: readonly string[]): Promise<TopicLayout[]> {
    const { response, error } = await partly(
      this.askAny((to) => this.client.metadataV12.api.async(to, [...topics], false, false)),
    );
    this.#brokers = new Map(response.brokers.map((broker) => [broker.nodeId, broker]));
    const layouts = topics.map((name) => {
      const topic = response.topics.find((each) => each.name === name);
      if (!topic || topic.errorCode === UNKNOWN_TOPIC) throw new MissingTopic(name);
      if (topic.errorCode !== 0) throw error!;
      const partitions = topic.partitions.toSorted((a, b) => a.partitionIndex - b.partitionIndex);
      return { name, id: topic.topicId, leaders: partitions.map((each) => each.leaderId) };
    });
    this.#topicsSeen = true;
    return layouts;
  }

  /** Sends a request to a broker: one at an address, or a leader that `describe` has named. */
  async ask<R>(
    broker: number | Address,
    channel: Channel,
    request: (connection: Connection) => Promise<R>,
  ): Promise<R> {
    const address = typeof broker === 'number' ? this.#brokers.get(broker) : broker;
    if (!address) throw new Error('a partition has no leader');
    return this.#connections.use(address, channel, request);
  }

  /** Sends a request to the first broker that answers. */
  async askAny<R>(request: (connection: Connection) => Promise<R>): Promise<R> {
    let failure: unknown;
    for (const address of [...this.#brokers.values(), ...this.#settings.brokers]) {
      try {
        return await this.ask(address, 'control', request);
      } catch (error) {
        if (error instanceof this.client.ResponseError) throw error;
        failure = error;
      }
    }
    throw failure;
  }

  /** Breaks off every request and wait. */
  close(): void {
    this.#closed.abort();
    this.#connections.close();
  }

  #diagnose(task: string, cause: unknown, elapsed: number): Setback {
    const { brokers } = this.#settings;
    const failure = `Could not ${task} at ${brokers.map(({ host, port }) => `${host}:${port}`).join(', ')}`;
    const lasting = lastingFault(cause, failure);
    if (lasting) throw lasting;
    const fault = `${failure}: ${causeOf(cause)}`;
    if (cause instanceof MissingTopic) {
      const code = 'KAFKA_UNKNOWN_TOPIC';
      const remedy = 'Check its spelling, or create it';
      if (this.#topicsSeen || elapsed < NEW_TOPIC_PATIENCE) {
        return { fault, remedy, code, retryable: false, warning: undefined };
      }
      throw new TidemarkError(code, `${fault}. ${remedy}.`, { retryable: false });
    }
    const remedy =
      'Check that the brokers run, that their advertised addresses can be reached, and that tls and sasl suit the listener';
    const warning = elapsed >= ROUTINE ? 'KAFKA_RETRYING' : undefined;
    return { fault, remedy, code: 'KAFKA_UNAVAILABLE', cause, warning };
  }
}
