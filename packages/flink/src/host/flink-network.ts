import {
  createPacker,
  createUnpacker,
  decode,
  encode,
  Fifo,
  refusalOn,
  type Barrier,
  type ChannelAddress,
  type Message,
  type Network,
  type Plan,
  type Supervisor,
  type TaskSettings,
} from '#engine';
import { Kind, type Link } from './link.ts';

/**
 * Six integers precede a message, which keeps a batch aligned: the receiving chain and subtask,
 * which the Java half reads, the edge, the sending subtask, whether it is a batch, and a spare.
 */
const ADDRESS = 24;

interface Inlet {
  readonly input: number;
  readonly deliver: (message: Message) => void;
  readonly unpack: (bytes: Uint8Array) => Message;
  /** For each message under way, whether it came from Flink, which must then get its credit. */
  readonly borrowed: Fifo<boolean>;
}

/** The channels of one task, all of which lead through Flink. Only Flink's own barriers travel there. */
export class FlinkNetwork implements Network {
  readonly credits: number;
  /** How many messages have come from Flink and are not yet processed. */
  backlog = 0;
  readonly #link: Link;
  readonly #plan: Plan;
  readonly #specialize: TaskSettings['specialize'];
  readonly #failed: Supervisor['failed'];
  readonly #inlets = new Map<string, Inlet>();
  /** Flink gives credits in the order in which it was sent the messages. */
  readonly #creditors = new Fifo<() => void>();
  #outlets = 0;
  #passed = 0;

  constructor(link: Link, plan: Plan, settings: TaskSettings, failed: Supervisor['failed']) {
    // A barrier waits behind the batches of all channels, so the more there are, the fewer each gets.
    const widest = Math.max(...plan.operators.map(({ parallelism }) => parallelism));
    this.credits = Math.min(Math.max(Math.floor(32 / widest), 4), 16);
    this.#link = link;
    this.#plan = plan;
    this.#specialize = settings.specialize;
    this.#failed = failed;
  }

  connectSender(
    { edge, from, to }: ChannelAddress,
    onCredit: () => void,
  ): (message: Message) => void {
    const chain = this.#plan.chains.findIndex(([head]) => head === edge.to);
    const pack = createPacker(this.#specialize, refusalOn(edge, 'process', this.#failed));
    this.#outlets++;
    return (message) => {
      if (message.kind === 'barrier') {
        onCredit();
        if (message.barrier.capture && ++this.#passed % this.#outlets === 0)
          this.#link.send(Kind.BARRIER);
        return;
      }
      const isBatch = message.kind === 'batch';
      const bytes = isBatch ? pack(message) : encode(message);
      this.#creditors.push(onCredit);
      this.#link.send(Kind.RECORDS, bytes, [chain, to, edge.index, from, Number(isBatch), 0]);
    };
  }

  connectReceiver(address: ChannelAddress, deliver: (message: Message) => void): () => void {
    const borrowed = new Fifo<boolean>();
    const unpack = createUnpacker(this.#specialize);
    const { edge, from } = address;
    this.#inlets.set(`${edge.index}:${from}`, { input: edge.input, deliver, unpack, borrowed });
    return () => {
      if (!borrowed.shift()) return;
      this.backlog--;
      this.#link.send(Kind.CREDIT);
    };
  }

  /** Takes a message from Flink, and returns the input that it is for. */
  receive(body: Buffer): number {
    const inlet = this.#inlets.get(`${body.readInt32BE(8)}:${body.readInt32BE(12)}`)!;
    const bytes = body.subarray(ADDRESS);
    this.backlog++;
    inlet.borrowed.push(true);
    inlet.deliver(body.readInt32BE(16) ? inlet.unpack(bytes) : (decode(bytes) as Message));
    return inlet.input;
  }

  credit(): void {
    this.#creditors.shift()!();
  }

  /** Flink has aligned a barrier, so it comes on all channels at once. It is answered when it leaves. */
  barrier(barrier: Barrier): void {
    for (const { borrowed, deliver } of this.#inlets.values()) {
      borrowed.push(false);
      deliver({ kind: 'barrier', barrier });
    }
    if (this.#outlets === 0) this.#link.send(Kind.BARRIER);
  }
}
