package tidemark.conformance;

import java.io.Serializable;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.BroadcastState;
import org.apache.flink.api.common.state.StateTtlConfig;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.datastream.BroadcastStream;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.SingleOutputStreamOperator;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.streaming.api.functions.ProcessFunction;
import org.apache.flink.streaming.api.functions.co.BroadcastProcessFunction;
import org.apache.flink.streaming.api.functions.co.CoProcessFunction;
import org.apache.flink.streaming.api.functions.co.KeyedBroadcastProcessFunction;
import org.apache.flink.streaming.api.functions.co.KeyedCoProcessFunction;
import org.apache.flink.util.Collector;
import tidemark.conformance.Call.Moment;

/**
 * The six process functions. Each reports what its context shows, and runs the commands it is
 * given.
 */
final class Processes {
  private record Setup(String onTimer, StateTtlConfig ttl) implements Serializable {}

  private Processes() {}

  static SingleOutputStreamOperator<String> build(
      JsonNode spec, DataStream<Event> first, DataStream<Event> second) {
    boolean keyed = spec.get("keyed").asBoolean();
    Setup setup = new Setup(spec.path("onTimer").asText(), ttl(spec.get("ttl")));
    if (spec.get("kind").asText().equals("broadcast")) {
      BroadcastStream<Event> rules = second.broadcast(Commands.RULES);
      return keyed
          ? Jobs.byKey(first).connect(rules).process(new KeyedWithRules(setup))
          : first.connect(rules).process(new WithRules());
    }
    if (second == null) {
      return keyed ? Jobs.byKey(first).process(new Keyed(setup)) : first.process(new Plain());
    }
    return keyed
        ? Jobs.byKey(first).connect(Jobs.byKey(second)).process(new KeyedPair(setup))
        : first.connect(second).process(new Pair());
  }

  /** Background cleanup is off: it is best effort, so no result may depend on it. */
  private static StateTtlConfig ttl(JsonNode spec) {
    if (spec == null) return null;
    var builder = StateTtlConfig.newBuilder(Duration.ofMillis(spec.get("after").asLong()));
    if (spec.get("refreshOn").asText().equals("read-and-write")) builder.updateTtlOnReadAndWrite();
    if (spec.get("returnExpired").asBoolean()) builder.returnExpiredIfNotCleanedUp();
    return builder.disableCleanupInBackground().build();
  }

  private static void updateRules(Event event, BroadcastState<Long, Long> rules) throws Exception {
    if (event.value == 0) rules.remove(0L);
    else rules.put(event.value % 3, event.time);
  }

  private static final class Plain extends ProcessFunction<Event, String> {
    private static final long serialVersionUID = 1L;

    @Override
    public void processElement(Event event, Context ctx, Collector<String> out) throws Exception {
      Call call = Call.of(ctx.timestamp(), ctx.timerService(), ctx::output);
      out.collect(call.element(event, new Commands()));
    }
  }

  private static final class Keyed extends KeyedProcessFunction<String, Event, String> {
    private static final long serialVersionUID = 1L;
    private final Setup setup;
    private transient Commands commands;

    Keyed(Setup setup) {
      this.setup = setup;
    }

    @Override
    public void open(OpenContext context) {
      commands = new Commands().openState(getRuntimeContext(), setup.ttl);
    }

    @Override
    public void onTimer(long time, OnTimerContext ctx, Collector<String> out) throws Exception {
      Call call = Call.of(ctx.timestamp(), ctx.timerService(), ctx::output);
      out.collect(call.timer(ctx.getCurrentKey(), ctx.timeDomain(), time, setup.onTimer, commands));
    }

    @Override
    public void processElement(Event event, Context ctx, Collector<String> out) throws Exception {
      Call call = Call.of(ctx.timestamp(), ctx.timerService(), ctx::output);
      out.collect(call.element(event, commands));
    }
  }

  private static final class Pair extends CoProcessFunction<Event, Event, String> {
    private static final long serialVersionUID = 1L;

    @Override
    public void processElement1(Event event, Context ctx, Collector<String> out) throws Exception {
      Call call = Call.of(ctx.timestamp(), ctx.timerService(), ctx::output);
      out.collect("1 " + call.element(event, new Commands()));
    }

    @Override
    public void processElement2(Event event, Context ctx, Collector<String> out) throws Exception {
      Call call = Call.of(ctx.timestamp(), ctx.timerService(), ctx::output);
      out.collect("2 " + call.element(event, new Commands()));
    }
  }

  private static final class KeyedPair
      extends KeyedCoProcessFunction<String, Event, Event, String> {
    private static final long serialVersionUID = 1L;
    private final Setup setup;
    private transient Commands commands;

    KeyedPair(Setup setup) {
      this.setup = setup;
    }

    @Override
    public void open(OpenContext context) {
      commands = new Commands().openState(getRuntimeContext(), setup.ttl);
    }

    @Override
    public void onTimer(long time, OnTimerContext ctx, Collector<String> out) throws Exception {
      Call call = Call.of(ctx.timestamp(), ctx.timerService(), ctx::output);
      out.collect(call.timer(ctx.getCurrentKey(), ctx.timeDomain(), time, setup.onTimer, commands));
    }

    @Override
    public void processElement1(Event event, Context ctx, Collector<String> out) throws Exception {
      Call call = Call.of(ctx.timestamp(), ctx.timerService(), ctx::output);
      out.collect("1 " + call.element(event, commands));
    }

    @Override
    public void processElement2(Event event, Context ctx, Collector<String> out) throws Exception {
      Call call = Call.of(ctx.timestamp(), ctx.timerService(), ctx::output);
      out.collect("2 " + call.element(event, commands));
    }
  }

  private static final class WithRules extends BroadcastProcessFunction<Event, Event, String> {
    private static final long serialVersionUID = 1L;

    @Override
    public void processElement(Event event, ReadOnlyContext ctx, Collector<String> out)
        throws Exception {
      var at = new Moment(ctx.timestamp(), ctx.currentWatermark(), ctx.currentProcessingTime());
      Call call = new Call(at, null, ctx::output, ctx.getBroadcastState(Commands.RULES));
      out.collect(call.element(event, new Commands()));
    }

    @Override
    public void processBroadcastElement(Event event, Context ctx, Collector<String> out)
        throws Exception {
      var at = new Moment(ctx.timestamp(), ctx.currentWatermark(), ctx.currentProcessingTime());
      updateRules(event, ctx.getBroadcastState(Commands.RULES));
      out.collect("rule " + event.id + at);
    }
  }

  private static final class KeyedWithRules
      extends KeyedBroadcastProcessFunction<String, Event, Event, String> {
    private static final long serialVersionUID = 1L;
    private final Setup setup;
    private transient Commands commands;

    KeyedWithRules(Setup setup) {
      this.setup = setup;
    }

    @Override
    public void open(OpenContext context) {
      commands = new Commands().openState(getRuntimeContext(), setup.ttl);
    }

    @Override
    public void onTimer(long time, OnTimerContext ctx, Collector<String> out) throws Exception {
      var at = Moment.of(ctx.timestamp(), ctx.timerService());
      var rules = ctx.getBroadcastState(Commands.RULES);
      Call call = new Call(at, ctx.timerService(), ctx::output, rules);
      out.collect(call.timer(ctx.getCurrentKey(), ctx.timeDomain(), time, setup.onTimer, commands));
    }

    @Override
    public void processElement(Event event, ReadOnlyContext ctx, Collector<String> out)
        throws Exception {
      var at = new Moment(ctx.timestamp(), ctx.currentWatermark(), ctx.currentProcessingTime());
      var rules = ctx.getBroadcastState(Commands.RULES);
      out.collect(new Call(at, ctx.timerService(), ctx::output, rules).element(event, commands));
    }

    @Override
    public void processBroadcastElement(Event event, Context ctx, Collector<String> out)
        throws Exception {
      var at = new Moment(ctx.timestamp(), ctx.currentWatermark(), ctx.currentProcessingTime());
      updateRules(event, ctx.getBroadcastState(Commands.RULES));
      List<String> visited = new ArrayList<>();
      ctx.applyToKeyedState(
          Commands.valueDescriptor(),
          (key, state) -> {
            visited.add(key + "=" + state.value());
            if (event.value == 1) state.update(state.value() + 10);
          });
      out.collect("rule " + event.id + at + " " + Text.sortedList(visited));
    }
  }
}
