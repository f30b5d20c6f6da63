package tidemark.bench;

import static org.apache.flink.api.common.typeinfo.Types.INT;
import static org.apache.flink.api.common.typeinfo.Types.LONG;
import static org.apache.flink.api.common.typeinfo.Types.POJO;
import static org.apache.flink.api.common.typeinfo.Types.STRING;
import static org.apache.flink.api.common.typeinfo.Types.TUPLE;
import static tidemark.bench.Digest.mix;
import static tidemark.bench.Digest.text;

import java.io.Serializable;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.MapStateDescriptor;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.java.tuple.Tuple;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.co.KeyedBroadcastProcessFunction;
import org.apache.flink.util.Collector;
import tidemark.bench.Input.Bid;
import tidemark.bench.Input.Event;
import tidemark.bench.Input.Rule;

/** The jobs by name, and those that are not Nexmark's. tidemark/jobs.ts has their twins. */
final class Jobs {
  private static final MapStateDescriptor<Integer, Rule> RULES =
      new MapStateDescriptor<>("rules", INT, POJO(Rule.class));

  private Jobs() {}

  static void build(String job, StreamExecutionEnvironment env) {
    switch (job) {
      case "words" ->
          countWords(generate(env, Input::line, STRING, false))
              .sinkTo(new Digest<>(w -> mix(text(w.f0), w.f1)));
      case "rules" -> rules(env);
      case "latency" -> latency(events(env, false));
      case "q0" -> Nexmark.q0(events(env, false));
      case "q1" -> Nexmark.q1(events(env, false));
      case "q2" -> Nexmark.q2(events(env, false));
      case "q3" -> Nexmark.q3(events(env, false));
      case "q5" -> Nexmark.q5(events(env, true));
      case "q7" -> Nexmark.q7(events(env, true));
      case "q8" -> Nexmark.q8(events(env, true));
      case "q11" -> Nexmark.q11(events(env, true));
      default -> throw new IllegalArgumentException("There is no job " + job);
    }
  }

  static DataStream<Tuple2<String, Integer>> countWords(DataStream<String> lines) {
    return lines
        .<Tuple2<String, Integer>>flatMap(
            (line, out) -> {
              for (String word : line.split(" ")) out.collect(Tuple2.of(word, 1));
            },
            TUPLE(STRING, INT))
        .keyBy(w -> w.f0, STRING)
        .reduce((a, b) -> Tuple2.of(a.f0, a.f1 + b.f1));
  }

  /** Picks out the bids and cuts them down to the fields that are needed, in one operator. */
  static <T extends Tuple> DataStream<T> bids(
      DataStream<Event> events, Projection<T> project, TypeInformation<?>... fields) {
    return events.<T>flatMap(
        (event, out) -> {
          if (event.bid != null) out.collect(project.of(event.bid));
        },
        TUPLE(fields));
  }

  interface Projection<T> extends Serializable {
    T of(Bid bid);
  }

  private static void rules(StreamExecutionEnvironment env) {
    var rules = env.fromData(IntStream.range(0, Input.RULES).mapToObj(Input::rule).toList());
    bids(events(env, false), b -> Tuple3.of(b.bidder, b.channel, b.price), INT, STRING, INT)
        .keyBy(b -> b.f0, INT)
        .connect(rules.broadcast(RULES))
        .process(new Matcher())
        .sinkTo(new Digest<>(alert -> mix(alert.f0, alert.f1)));
  }

  private static void latency(DataStream<Event> events) {
    bids(events, b -> Tuple3.of(b.bidder, 1, b.time), INT, INT, LONG)
        .keyBy(b -> b.f0, INT)
        .reduce((a, b) -> Tuple3.of(a.f0, a.f1 + b.f1, b.f2))
        .sinkTo(
            new Digest<>(
                total -> {
                  Run.current.probe(total.f2);
                  return mix(total.f0, total.f1);
                }));
  }

  private static DataStream<Event> events(StreamExecutionEnvironment env, boolean timed) {
    return generate(env, Input::event, POJO(Event.class), timed);
  }

  private static <T> DataStream<T> generate(
      StreamExecutionEnvironment env, Generator.Maker<T> make, TypeInformation<T> type, boolean timed) {
    return env.fromSource(
        new Generator<>(make, timed), WatermarkStrategy.noWatermarks(), "generator", type);
  }

  private static final class Matcher
      extends KeyedBroadcastProcessFunction<
          Integer, Tuple3<Integer, String, Integer>, Rule, Tuple2<Integer, Integer>> {
    private static final long serialVersionUID = 1L;
    private final Run run = Run.current;
    private transient ValueState<Integer> alerts;

    @Override
    public void open(OpenContext context) {
      alerts = getRuntimeContext().getState(new ValueStateDescriptor<>("alerts", INT));
    }

    @Override
    public void processBroadcastElement(
        Rule rule, Context ctx, Collector<Tuple2<Integer, Integer>> out) throws Exception {
      ctx.getBroadcastState(RULES).put(rule.id, rule);
      run.ruleArrived();
    }

    @Override
    public void processElement(
        Tuple3<Integer, String, Integer> bid,
        ReadOnlyContext ctx,
        Collector<Tuple2<Integer, Integer>> out)
        throws Exception {
      int price = bid.f2;
      for (Map.Entry<Integer, Rule> entry : ctx.getBroadcastState(RULES).immutableEntries()) {
        Rule rule = entry.getValue();
        if (price < rule.least || price > rule.most || !rule.channel.equals(bid.f1)) continue;
        Integer before = alerts.value();
        int nth = before == null ? 1 : before + 1;
        alerts.update(nth);
        out.collect(Tuple2.of(bid.f0, nth));
      }
    }
  }
}
