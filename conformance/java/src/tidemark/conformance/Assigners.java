package tidemark.conformance;

import java.time.Duration;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.common.typeutils.TypeSerializer;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.GlobalWindows;
import org.apache.flink.streaming.api.windowing.assigners.ProcessingTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SessionWindowTimeGapExtractor;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingProcessingTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingProcessingTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.evictors.CountEvictor;
import org.apache.flink.streaming.api.windowing.evictors.DeltaEvictor;
import org.apache.flink.streaming.api.windowing.evictors.Evictor;
import org.apache.flink.streaming.api.windowing.evictors.TimeEvictor;
import org.apache.flink.streaming.api.windowing.triggers.ContinuousEventTimeTrigger;
import org.apache.flink.streaming.api.windowing.triggers.ContinuousProcessingTimeTrigger;
import org.apache.flink.streaming.api.windowing.triggers.CountTrigger;
import org.apache.flink.streaming.api.windowing.triggers.DeltaTrigger;
import org.apache.flink.streaming.api.windowing.triggers.EventTimeTrigger;
import org.apache.flink.streaming.api.windowing.triggers.PurgingTrigger;
import org.apache.flink.streaming.api.windowing.triggers.Trigger;
import org.apache.flink.streaming.api.windowing.triggers.TriggerResult;
import org.apache.flink.streaming.api.windowing.windows.Window;

/** The window assigners, triggers and evictors of the scenarios. */
final class Assigners {
  private static final org.apache.flink.streaming.api.functions.windowing.delta.DeltaFunction<Event>
      DISTANCE = (a, b) -> Math.abs(a.value - b.value);

  private Assigners() {}

  /** Flink merges the contents of sessions in the order of a hash set. */
  static boolean keepsOrder(JsonNode spec) {
    return !spec.get("kind").asText().endsWith("ession");
  }

  @SuppressWarnings("unchecked")
  static WindowAssigner<Object, Window> of(JsonNode spec) {
    boolean event = !spec.path("time").asText().equals("processing");
    Duration size = millis(spec, "size");
    Duration slide = millis(spec, "slide");
    Duration offset = millis(spec, "offset");
    SessionWindowTimeGapExtractor<Event> gap = record -> record.value + 2;
    WindowAssigner<?, ?> assigner =
        switch (spec.get("kind").asText()) {
          case "tumbling" ->
              event
                  ? TumblingEventTimeWindows.of(size, offset)
                  : TumblingProcessingTimeWindows.of(size, offset);
          case "sliding" ->
              event
                  ? SlidingEventTimeWindows.of(size, slide, offset)
                  : SlidingProcessingTimeWindows.of(size, slide, offset);
          case "session" ->
              event
                  ? EventTimeSessionWindows.withGap(size)
                  : ProcessingTimeSessionWindows.withGap(size);
          case "dynamicSession" ->
              event
                  ? EventTimeSessionWindows.withDynamicGap(gap)
                  : ProcessingTimeSessionWindows.withDynamicGap(gap);
          case "global" -> GlobalWindows.create();
          default -> throw new IllegalArgumentException("Unknown assigner " + spec);
        };
    return (WindowAssigner<Object, Window>) assigner;
  }

  @SuppressWarnings("unchecked")
  static Trigger<Event, Window> trigger(JsonNode spec) {
    Trigger<?, ?> trigger =
        switch (spec.get("kind").asText()) {
          case "eventTime" -> EventTimeTrigger.create();
          case "count" -> CountTrigger.of(spec.get("n").asLong());
          case "continuous" -> ContinuousEventTimeTrigger.of(millis(spec, "n"));
          case "continuousProcessing" -> ContinuousProcessingTimeTrigger.of(millis(spec, "n"));
          case "delta" -> DeltaTrigger.of(spec.get("n").asLong(), DISTANCE, serializer());
          case "custom" -> new ByValue();
          default -> throw new IllegalArgumentException("Unknown trigger " + spec);
        };
    return (Trigger<Event, Window>)
        (spec.get("purging").asBoolean() ? PurgingTrigger.of(trigger) : trigger);
  }

  static Evictor<? super Event, Window> evictor(JsonNode spec) {
    boolean after = spec.get("after").asBoolean();
    return switch (spec.get("kind").asText()) {
      case "count" -> CountEvictor.of(spec.get("n").asLong(), after);
      case "time" -> TimeEvictor.of(millis(spec, "n"), after);
      case "delta" -> DeltaEvictor.of(spec.get("n").asLong(), DISTANCE, after);
      default -> throw new IllegalArgumentException("Unknown evictor " + spec);
    };
  }

  private static TypeSerializer<Event> serializer() {
    return Types.POJO(Event.class)
        .createSerializer(new org.apache.flink.api.common.serialization.SerializerConfigImpl());
  }

  private static Duration millis(JsonNode spec, String field) {
    return Duration.ofMillis(spec.path(field).asLong());
  }

  /** Does what each record's value says, and fires on the timers that those set. */
  private static final class ByValue extends Trigger<Event, Window> {
    private static final long serialVersionUID = 1L;

    @Override
    public TriggerResult onElement(Event event, long time, Window window, TriggerContext ctx) {
      if (event.value == 0) return TriggerResult.FIRE;
      if (event.value == 1) return TriggerResult.PURGE;
      if (event.value == 2) return TriggerResult.FIRE_AND_PURGE;
      ctx.registerEventTimeTimer(Math.min(time + 2, window.maxTimestamp()));
      return TriggerResult.CONTINUE;
    }

    @Override
    public TriggerResult onEventTime(long time, Window window, TriggerContext ctx) {
      return TriggerResult.FIRE;
    }

    @Override
    public TriggerResult onProcessingTime(long time, Window window, TriggerContext ctx) {
      return TriggerResult.CONTINUE;
    }

    @Override
    public void clear(Window window, TriggerContext ctx) {}
  }
}
