package tidemark.conformance;

import java.time.Duration;
import org.apache.flink.api.common.eventtime.WatermarkGenerator;
import org.apache.flink.api.common.eventtime.WatermarkOutput;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;

/** The watermark strategies of the scenarios. */
final class Strategies {
  private Strategies() {}

  static WatermarkStrategy<Event> of(JsonNode spec) {
    long bound = spec.path("bound").asLong();
    WatermarkStrategy<Event> strategy =
        switch (spec.get("kind").asText()) {
          case "bounded" ->
              afterEachRecord(WatermarkStrategy.forBoundedOutOfOrderness(Duration.ofMillis(bound)));
          case "monotonous" -> afterEachRecord(WatermarkStrategy.forMonotonousTimestamps());
          case "periodic" -> WatermarkStrategy.forGenerator(context -> new Periodic());
          case "punctuated" -> WatermarkStrategy.forGenerator(context -> new Punctuated());
          default -> throw new IllegalArgumentException("Unknown strategy " + spec);
        };
    if (spec.has("idleness")) {
      strategy = strategy.withIdleness(Duration.ofMillis(spec.get("idleness").asLong()));
    }
    return strategy.withTimestampAssigner((event, previous) -> event.time);
  }

  /** Difference: Tidemark asks a built-in generator after each record, not on the tick. */
  private static WatermarkStrategy<Event> afterEachRecord(WatermarkStrategy<Event> builtIn) {
    return context -> {
      WatermarkGenerator<Event> generator = builtIn.createWatermarkGenerator(context);
      return new WatermarkGenerator<>() {
        @Override
        public void onEvent(Event event, long timestamp, WatermarkOutput output) {
          generator.onEvent(event, timestamp, output);
          generator.onPeriodicEmit(output);
        }

        @Override
        public void onPeriodicEmit(WatermarkOutput output) {}
      };
    };
  }

  private static void emit(WatermarkOutput output, long watermark) {
    output.emitWatermark(new org.apache.flink.api.common.eventtime.Watermark(watermark));
  }

  /** Offers the last timestamp on each tick, even if that is a step back. */
  private static final class Periodic implements WatermarkGenerator<Event> {
    private long last = Long.MIN_VALUE;

    @Override
    public void onEvent(Event event, long timestamp, WatermarkOutput output) {
      last = timestamp;
    }

    @Override
    public void onPeriodicEmit(WatermarkOutput output) {
      emit(output, last);
    }
  }

  /** Does what each record's value says. */
  private static final class Punctuated implements WatermarkGenerator<Event> {
    @Override
    public void onEvent(Event event, long timestamp, WatermarkOutput output) {
      if (event.value == 0) output.markIdle();
      else if (event.value == 1) output.markActive();
      else emit(output, timestamp);
    }

    @Override
    public void onPeriodicEmit(WatermarkOutput output) {}
  }
}
