package tidemark.conformance;

import java.time.Duration;
import java.util.Map;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.datastream.AllWindowedStream;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.KeyedStream;
import org.apache.flink.streaming.api.datastream.SingleOutputStreamOperator;
import org.apache.flink.streaming.api.datastream.WindowedStream;
import org.apache.flink.streaming.api.functions.windowing.ProcessWindowFunction;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.streaming.api.windowing.windows.Window;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;

/** Windows, keyed and not, with each kind of window function. */
final class Windows {
  private static final OutputTag<Event> LATE = new OutputTag<>("late", Types.POJO(Event.class));

  private Windows() {}

  static DataStream<String> build(
      JsonNode spec, DataStream<Event> input, Map<String, DataStream<String>> outputs) {
    boolean ordered = Assigners.keepsOrder(spec.get("assigner"));
    String fn = spec.get("fn").asText();
    SingleOutputStreamOperator<?> result =
        spec.get("keyed").asBoolean()
            ? keyed(spec, input, fn, ordered)
            : all(spec, input, fn, ordered);
    if (spec.path("late").asBoolean()) outputs.put("late", Jobs.show(result.getSideOutput(LATE)));
    if (fn.equals("process")) outputs.put("side", result.getSideOutput(Jobs.SIDE));
    return result.map(value -> showResult(value, fn, ordered), Types.STRING);
  }

  static String show(Iterable<?> items, boolean ordered) {
    return ordered ? Text.list(items) : Text.sortedList(items);
  }

  /** Which record lends its other fields to a field's aggregate depends on their order. */
  private static String showResult(Object result, String fn, boolean ordered) {
    if (ordered || !(result instanceof Event event)) return result.toString();
    return (fn.equals("reduce") ? Text.letters(event.id, false) : "") + "=" + event.value;
  }

  private static SingleOutputStreamOperator<?> keyed(
      JsonNode spec, DataStream<Event> input, String fn, boolean ordered) {
    JsonNode assigner = spec.get("assigner");
    KeyedStream<Event, String> keyed = Jobs.byKey(input);
    if (!assigner.get("kind").asText().equals("count")) {
      WindowedStream<Event, String, Window> windows = keyed.window(Assigners.of(assigner));
      if (spec.has("trigger")) windows.trigger(Assigners.trigger(spec.get("trigger")));
      if (spec.has("evictor")) windows.evictor(Assigners.evictor(spec.get("evictor")));
      if (spec.has("lateness"))
        windows.allowedLateness(Duration.ofMillis(spec.get("lateness").asLong()));
      if (spec.path("late").asBoolean()) windows.sideOutputLateData(LATE);
      return apply(windows, fn, ordered);
    }
    long size = assigner.get("size").asLong();
    return apply(
        assigner.has("slide")
            ? keyed.countWindow(size, assigner.get("slide").asLong())
            : keyed.countWindow(size),
        fn,
        ordered);
  }

  private static <W extends Window> SingleOutputStreamOperator<?> apply(
      WindowedStream<Event, String, W> windows, String fn, boolean ordered) {
    return switch (fn) {
      case "sum" -> windows.sum("value");
      case "min" -> windows.min("value");
      case "max" -> windows.max("value");
      case "minBy" -> windows.minBy("value");
      case "maxBy" -> windows.maxBy("value");
      case "reduce" -> windows.reduce(Event::plus);
      case "aggregate" -> windows.aggregate(new Letters(false));
      case "fold" -> windows.aggregate(new Letters(true));
      case "aggregateThenProcess" ->
          windows.aggregate(new Letters(false), new Report<String, W>(ordered, false));
      case "process" -> windows.process(new Report<Event, W>(ordered, true));
      default -> throw new IllegalArgumentException("Unknown window function " + fn);
    };
  }

  private static SingleOutputStreamOperator<?> all(
      JsonNode spec, DataStream<Event> input, String fn, boolean ordered) {
    AllWindowedStream<Event, Window> windows = input.windowAll(Assigners.of(spec.get("assigner")));
    if (spec.has("trigger")) windows.trigger(Assigners.trigger(spec.get("trigger")));
    if (spec.has("evictor")) windows.evictor(Assigners.evictor(spec.get("evictor")));
    if (spec.has("lateness"))
      windows.allowedLateness(Duration.ofMillis(spec.get("lateness").asLong()));
    if (spec.path("late").asBoolean()) windows.sideOutputLateData(LATE);
    return switch (fn) {
      case "sum" -> windows.sum("value");
      case "maxBy" -> windows.maxBy("value");
      case "reduce" -> windows.reduce(Event::plus);
      case "aggregate" -> windows.aggregate(new Letters(false));
      default -> throw new IllegalArgumentException("Unknown function of all records " + fn);
    };
  }

  /** Gathers the ids: in order of arrival, or sorted so that accumulators can be merged. */
  private record Letters(boolean ordered) implements AggregateFunction<Event, String, String> {
    @Override
    public String createAccumulator() {
      return "";
    }

    @Override
    public String add(Event event, String ids) {
      return ids + event.id;
    }

    @Override
    public String getResult(String ids) {
      return "<" + Text.letters(ids, ordered) + ">";
    }

    @Override
    public String merge(String a, String b) {
      return a + b;
    }
  }

  /**
   * Shows the key, the window, the watermark and the contents; in full, a side output and state
   * too.
   */
  private static final class Report<T, W extends Window>
      extends ProcessWindowFunction<T, String, String, W> {
    private static final long serialVersionUID = 1L;
    private static final ValueStateDescriptor<Long> FIRINGS =
        new ValueStateDescriptor<>("firings", Types.LONG);
    private final boolean ordered;
    private final boolean full;

    Report(boolean ordered, boolean full) {
      this.ordered = ordered;
      this.full = full;
    }

    @Override
    public void process(String key, Context ctx, Iterable<T> items, Collector<String> out)
        throws Exception {
      String label =
          key
              + (ctx.window() instanceof TimeWindow w
                  ? " " + w.getStart() + ".." + w.getEnd()
                  : " global");
      String line = label + " w" + Text.of(ctx.currentWatermark()) + " " + show(items, ordered);
      if (full) ctx.output(Jobs.SIDE, label);
      // Sessions have no state of their own.
      if (full && ordered) {
        ValueState<Long> firings = ctx.windowState().getState(FIRINGS);
        firings.update(firings.value() == null ? 1 : firings.value() + 1);
        line += " #" + firings.value();
      }
      out.collect(line);
    }

    @Override
    public void clear(Context ctx) {
      if (full && ordered) ctx.windowState().getState(FIRINGS).clear();
    }
  }
}
