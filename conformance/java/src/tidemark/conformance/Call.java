package tidemark.conformance;

import java.util.function.BiConsumer;
import org.apache.flink.api.common.state.ReadOnlyBroadcastState;
import org.apache.flink.streaming.api.TimeDomain;
import org.apache.flink.streaming.api.TimerService;
import org.apache.flink.util.OutputTag;

/**
 * One call of a process function. Flink's contexts share no type, so each is copied into this. A
 * part that the kind of function lacks is null.
 */
record Call(
    Moment at,
    TimerService timers,
    BiConsumer<OutputTag<String>, String> output,
    ReadOnlyBroadcastState<Long, Long> rules) {

  /** The times that a context shows. */
  record Moment(Long timestamp, long watermark, long now) {
    static Moment of(Long timestamp, TimerService timers) {
      return new Moment(timestamp, timers.currentWatermark(), timers.currentProcessingTime());
    }

    @Override
    public String toString() {
      return " t" + Text.timestamp(timestamp) + " w" + Text.of(watermark) + " p" + now;
    }
  }

  static Call of(
      Long timestamp, TimerService timers, BiConsumer<OutputTag<String>, String> output) {
    return new Call(Moment.of(timestamp, timers), timers, output, null);
  }

  /** Runs a record's commands, and reports the call and what they read. */
  String element(Event event, Commands commands) throws Exception {
    return event.id + at + commands.run(event.does, 0, scope(""));
  }

  /** The same for a timer, whose commands are {@code does}. */
  String timer(String key, TimeDomain domain, long time, String does, Commands commands)
      throws Exception {
    String label = key + (domain == TimeDomain.EVENT_TIME ? " event " : " processing ") + time;
    return label + at + commands.runForTimer(does, time, scope(key + " "));
  }

  private Commands.Scope scope(String prefix) {
    return new Commands.Scope(timers, text -> output.accept(Jobs.SIDE, prefix + text), rules);
  }
}
