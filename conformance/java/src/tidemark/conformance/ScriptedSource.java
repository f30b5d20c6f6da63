package tidemark.conformance;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.source.legacy.SourceFunction;
import org.apache.flink.streaming.api.operators.StreamSourceContexts;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.streaming.runtime.tasks.TestProcessingTimeService;
import org.apache.flink.streaming.runtime.watermarkstatus.WatermarkStatus;

/** Plays one input's steps into Flink's own source context. */
@SuppressWarnings("deprecation")
final class ScriptedSource implements SourceFunction<Event> {
  private static final long serialVersionUID = 1L;
  private final String script;
  private final int input;

  private ScriptedSource(JsonNode scenario, int input) {
    this.script = scenario.get("script").toString();
    this.input = input;
  }

  static List<DataStream<Event>> addAll(StreamExecutionEnvironment env, JsonNode scenario) {
    List<DataStream<Event>> sources = new ArrayList<>();
    for (int i = 0; i < scenario.get("job").get("inputs").size(); i++) {
      sources.add(env.addSource(new ScriptedSource(scenario, i), TypeInformation.of(Event.class)));
    }
    return sources;
  }

  /**
   * Returns what plays a step into an outlet, through the context that a source task would make.
   */
  static Consumer<JsonNode> player(Outlet outlet) {
    var reused = new Reused(outlet);
    SourceContext<Object> context =
        StreamSourceContexts.getSourceContext(
            new TestProcessingTimeService(), outlet, reused, 0, -1, true);
    return step -> {
      // Difference: an input that ends while idle becomes active, so that its last watermark
      // counts.
      if (step.get("do").asText().equals("end")) context.emitWatermark(Watermark.MAX_WATERMARK);
      else play(step, context);
    };
  }

  @Override
  public void run(SourceContext<Event> context) throws Exception {
    for (JsonNode step : new ObjectMapper().readTree(script)) {
      if (step.path("input").asInt(-1) == input) play(step, context);
    }
  }

  @Override
  public void cancel() {}

  private static void play(JsonNode step, SourceContext<? super Event> context) {
    switch (step.get("do").asText()) {
      case "record" -> {
        Event event = Event.from(step);
        if (step.path("bare").asBoolean()) context.collect(event);
        else context.collectWithTimestamp(event, event.time);
      }
      case "watermark" -> context.emitWatermark(new Watermark(step.get("time").asLong()));
      case "idle" -> context.markAsTemporarilyIdle();
      case "end" -> {}
      default -> throw new IllegalArgumentException("Unknown step " + step);
    }
  }

  /**
   * The context reuses one record, whose timestamp would stay on for a next value that has none.
   */
  private static final class Reused extends Outlet {
    private final Outlet next;

    Reused(Outlet next) {
      this.next = next;
    }

    @Override
    public void collect(StreamRecord<Object> record) {
      next.collect(record);
      record.eraseTimestamp();
    }

    @Override
    public void emitWatermark(Watermark watermark) {
      next.emitWatermark(watermark);
    }

    @Override
    public void emitWatermarkStatus(WatermarkStatus status) {
      next.emitWatermarkStatus(status);
    }
  }
}
