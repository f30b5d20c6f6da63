/**
 * The event time of several inputs together. Flink has two rules for it, which differ in what an
 * input that returns from idleness does, and both are here.
 */

/** Receives the progress of event time. */
export interface TimeListener {
  watermark(this: void, watermark: number): void;
  status(this: void, idle: boolean): void;
}

/** The event time of one input. */
export interface InputTime {
  watermark: number;
  idle: boolean;
  /** Whether it is left out of the minimum until it has caught up. */
  behind: boolean;
}

/** All that a combiner knows, as plain data. Part of the stored format. */
export interface CombinerState {
  readonly inputs: InputTime[];
  watermark: number;
  idle: boolean;
}

export function newInputTime(): InputTime {
  return { watermark: -Infinity, idle: false, behind: false };
}

abstract class Combiner {
  state: CombinerState;
  protected readonly listener: TimeListener;

  constructor(inputs: number, listener: TimeListener) {
    const times = Array.from({ length: inputs }, newInputTime);
    this.state = { inputs: times, watermark: -Infinity, idle: false };
    this.listener = listener;
  }

  protected raise(watermark: number): void {
    if (watermark > this.state.watermark)
      this.listener.watermark((this.state.watermark = watermark));
  }

  protected setIdle(idle: boolean): void {
    if (idle !== this.state.idle) this.listener.status((this.state.idle = idle));
  }

  /** Raises the output to the minimum of the inputs that count. Returns whether any do. */
  protected raiseToMinimum(): boolean {
    let minimum = Infinity;
    let any = false;
    for (const input of this.state.inputs) {
      if (input.idle || input.behind) continue;
      any = true;
      if (input.watermark < minimum) minimum = input.watermark;
    }
    if (any) this.raise(minimum);
    return any;
  }

  protected raiseToMaximum(): void {
    this.raise(
      this.state.inputs.reduce((most, input) => Math.max(most, input.watermark), -Infinity),
    );
  }
}

/**
 * Combines the channels of one input. A channel that returns from idleness behind the output stays
 * out of the minimum until it has caught up, and an idle channel's watermarks are ignored.
 */
export class ChannelCombiner extends Combiner {
  watermark(channel: number, watermark: number): void {
    const input = this.state.inputs[channel]!;
    if (input.idle || watermark <= input.watermark) return;
    input.watermark = watermark;
    if (watermark >= this.state.watermark) input.behind = false;
    this.raiseToMinimum();
  }

  status(channel: number, idle: boolean): void {
    const { inputs, watermark } = this.state;
    const input = inputs[channel]!;
    if (input.idle === idle) return;
    input.idle = idle;
    if (!idle) {
      input.behind = input.watermark < watermark;
      this.setIdle(false);
    }
    if (inputs.every((other) => other.idle)) {
      this.raiseToMaximum();
      this.setIdle(true);
    } else {
      // A channel that returns can raise it too, if all other active ones are behind.
      this.raiseToMinimum();
    }
  }
}

/**
 * Combines the two inputs of an operator, or the splits of a source. An input that returns from
 * idleness counts at once and holds time still, and a watermark itself ends idleness.
 */
export class InputCombiner extends Combiner {
  watermark(input: InputTime, watermark: number): void {
    input.idle = false;
    if (watermark > input.watermark) input.watermark = watermark;
    this.update();
  }

  status(input: InputTime, idle: boolean): void {
    input.idle = idle;
    this.update();
  }

  /** Call it after adding inputs to `state.inputs` or removing some. */
  update(): void {
    const { inputs } = this.state;
    if (inputs.length === 0) return;
    if (this.state.idle && inputs.some((input) => !input.idle)) this.setIdle(false);
    if (this.raiseToMinimum()) return;
    this.raiseToMaximum();
    this.setIdle(true);
  }
}
