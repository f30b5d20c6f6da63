package tidemark.conformance;

import java.time.Duration;
import java.util.Map;
import org.apache.flink.api.common.functions.CoGroupFunction;
import org.apache.flink.api.common.functions.JoinFunction;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.SingleOutputStreamOperator;
import org.apache.flink.streaming.api.functions.co.ProcessJoinFunction;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;

/** Window joins, coGroup and interval joins. */
final class Joins {
  private static final OutputTag<Event> LATE_LEFT =
      new OutputTag<>("lateLeft", Types.POJO(Event.class));
  private static final OutputTag<Event> LATE_RIGHT =
      new OutputTag<>("lateRight", Types.POJO(Event.class));

  private Joins() {}

  static DataStream<String> windowed(
      JsonNode spec, DataStream<Event> left, DataStream<Event> right) {
    JsonNode assigner = spec.get("assigner");
    Duration lateness = Duration.ofMillis(spec.path("lateness").asLong());
    if (spec.get("kind").asText().equals("join")) {
      JoinFunction<Event, Event, String> pair = (a, b) -> a + " " + b;
      return left.join(right)
          .where(event -> event.key, Types.STRING)
          .equalTo(event -> event.key, Types.STRING)
          .window(Assigners.of(assigner))
          .allowedLateness(lateness)
          .apply(pair, Types.STRING);
    }
    boolean ordered = Assigners.keepsOrder(assigner);
    CoGroupFunction<Event, Event, String> groups =
        (a, b, out) -> out.collect(Windows.show(a, ordered) + " " + Windows.show(b, ordered));
    return left.coGroup(right)
        .where(event -> event.key, Types.STRING)
        .equalTo(event -> event.key, Types.STRING)
        .window(Assigners.of(assigner))
        .allowedLateness(lateness)
        .apply(groups, Types.STRING);
  }

  static DataStream<String> interval(
      JsonNode spec,
      DataStream<Event> left,
      DataStream<Event> right,
      Map<String, DataStream<String>> outputs) {
    var joined =
        Jobs.byKey(left)
            .intervalJoin(Jobs.byKey(right))
            .between(
                Duration.ofMillis(spec.get("lower").asLong()),
                Duration.ofMillis(spec.get("upper").asLong()))
            .sideOutputLeftLateData(LATE_LEFT)
            .sideOutputRightLateData(LATE_RIGHT);
    if (spec.get("lowerExclusive").asBoolean()) joined = joined.lowerBoundExclusive();
    if (spec.get("upperExclusive").asBoolean()) joined = joined.upperBoundExclusive();
    SingleOutputStreamOperator<String> pairs = joined.process(new Pairs());
    outputs.put("lateLeft", Jobs.show(pairs.getSideOutput(LATE_LEFT)));
    outputs.put("lateRight", Jobs.show(pairs.getSideOutput(LATE_RIGHT)));
    return pairs;
  }

  private static final class Pairs extends ProcessJoinFunction<Event, Event, String> {
    private static final long serialVersionUID = 1L;

    @Override
    public void processElement(Event left, Event right, Context ctx, Collector<String> out) {
      // One record's partners come in the order of a hash map of their timestamps.
      Recorder.listener.enterLane(ctx.getLeftTimestamp() + " " + ctx.getRightTimestamp());
      out.collect(
          left
              + " "
              + right
              + " l"
              + ctx.getLeftTimestamp()
              + " r"
              + ctx.getRightTimestamp()
              + " t"
              + ctx.getTimestamp());
      Recorder.listener.enterLane(null);
    }
  }
}
