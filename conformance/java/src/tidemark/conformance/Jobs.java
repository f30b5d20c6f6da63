package tidemark.conformance;

import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.KeyedStream;
import org.apache.flink.streaming.api.datastream.SingleOutputStreamOperator;
import org.apache.flink.streaming.api.functions.co.CoMapFunction;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;

/** Turns a job's description into calls of Flink's public DataStream API. */
final class Jobs {
  static final OutputTag<String> SIDE = new OutputTag<>("side", Types.STRING);

  private Jobs() {}

  /** Returns the job's outputs by name. */
  static Map<String, DataStream<String>> build(JsonNode job, List<DataStream<Event>> sources) {
    Map<String, DataStream<Event>> sides = new HashMap<>();
    for (int i = 0; i < sources.size(); i++) {
      JsonNode input = job.get("inputs").get(i);
      DataStream<Event> stream = sources.get(i);
      if (input.has("watermarks")) {
        stream = stream.assignTimestampsAndWatermarks(Strategies.of(input.get("watermarks")));
      }
      sides.merge(input.get("side").asText(), stream, (a, b) -> a.union(b));
    }
    Map<String, DataStream<String>> outputs = new LinkedHashMap<>();
    DataStream<String> main =
        operator(job.get("operator"), sides.get("first"), sides.get("second"), outputs);
    if (sides.containsKey("after")) main = main.union(show(sides.get("after")));
    outputs.put("main", main);
    return outputs;
  }

  static DataStream<String> show(DataStream<Event> events) {
    return events.map(Event::toString, Types.STRING);
  }

  static KeyedStream<Event, String> byKey(DataStream<Event> events) {
    return events.keyBy(event -> event.key, Types.STRING);
  }

  private static DataStream<String> operator(
      JsonNode spec,
      DataStream<Event> first,
      DataStream<Event> second,
      Map<String, DataStream<String>> outputs) {
    return switch (spec.get("kind").asText()) {
      case "stateless" -> stateless(first, second);
      case "rolling" -> show(rolling(spec.get("fn").asText(), byKey(first)));
      case "process", "broadcast" -> {
        SingleOutputStreamOperator<String> result = Processes.build(spec, first, second);
        outputs.put("side", result.getSideOutput(SIDE));
        yield result;
      }
      case "window" -> Windows.build(spec, first, outputs);
      case "join", "coGroup" -> Joins.windowed(spec, first, second);
      case "intervalJoin" -> Joins.interval(spec, first, second, outputs);
      case "async" -> AsyncCalls.build(spec, first);
      default -> throw new IllegalArgumentException("Unknown operator " + spec);
    };
  }

  private static DataStream<String> stateless(DataStream<Event> first, DataStream<Event> second) {
    DataStream<String> copies =
        first
            .filter(event -> event.value != 1)
            .flatMap(
                (Event event, Collector<String> out) -> {
                  for (int i = 0; i < event.value; i++) out.collect(event + "#" + i);
                },
                Types.STRING);
    return second == null ? copies : copies.connect(second).map(new Label());
  }

  private static DataStream<Event> rolling(String fn, KeyedStream<Event, String> keyed) {
    return switch (fn) {
      case "sum" -> keyed.sum("value");
      case "min" -> keyed.min("value");
      case "max" -> keyed.max("value");
      case "minBy" -> keyed.minBy("value");
      case "maxBy" -> keyed.maxBy("value");
      case "reduce" -> keyed.reduce(Event::plus);
      default -> throw new IllegalArgumentException("Unknown aggregate " + fn);
    };
  }

  private static final class Label implements CoMapFunction<String, Event, String> {
    private static final long serialVersionUID = 1L;

    @Override
    public String map1(String value) {
      return "1 " + value;
    }

    @Override
    public String map2(Event value) {
      return "2 " + value;
    }
  }
}
