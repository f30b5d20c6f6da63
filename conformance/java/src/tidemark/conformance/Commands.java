package tidemark.conformance;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.functions.RuntimeContext;
import org.apache.flink.api.common.state.AggregatingState;
import org.apache.flink.api.common.state.AggregatingStateDescriptor;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.api.common.state.MapState;
import org.apache.flink.api.common.state.MapStateDescriptor;
import org.apache.flink.api.common.state.ReadOnlyBroadcastState;
import org.apache.flink.api.common.state.ReducingState;
import org.apache.flink.api.common.state.ReducingStateDescriptor;
import org.apache.flink.api.common.state.StateDescriptor;
import org.apache.flink.api.common.state.StateTtlConfig;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;

/** Runs the commands that records and timers carry, such as {@code list.add:3 timer:10}. */
final class Commands {
  static final MapStateDescriptor<Long, Long> RULES =
      new MapStateDescriptor<>("rules", Types.LONG, Types.LONG);

  /** What one call can reach. A part that its kind of function lacks is null. */
  record Scope(
      org.apache.flink.streaming.api.TimerService timers,
      Consumer<String> side,
      ReadOnlyBroadcastState<Long, Long> rules) {}

  private ValueState<Long> value;
  private ListState<Long> list;
  private MapState<Long, Long> map;
  private ReducingState<Long> reducing;
  private AggregatingState<String, String> aggregating;
  private ValueState<Long> fired;

  static ValueStateDescriptor<Long> valueDescriptor() {
    return new ValueStateDescriptor<>("value", Types.LONG);
  }

  Commands openState(RuntimeContext runtime, StateTtlConfig ttl) {
    value = runtime.getState(expiring(valueDescriptor(), ttl));
    list = runtime.getListState(expiring(new ListStateDescriptor<>("list", Types.LONG), ttl));
    map =
        runtime.getMapState(expiring(new MapStateDescriptor<>("map", Types.LONG, Types.LONG), ttl));
    reducing =
        runtime.getReducingState(
            expiring(new ReducingStateDescriptor<>("reducing", (a, b) -> a - b, Types.LONG), ttl));
    aggregating =
        runtime.getAggregatingState(
            expiring(
                new AggregatingStateDescriptor<>("aggregating", new Join(), Types.STRING), ttl));
    fired = runtime.getState(new ValueStateDescriptor<>("fired", Types.LONG));
    return this;
  }

  /**
   * Only a key's first timers run commands, so that one which sets itself again comes to an end.
   */
  String runForTimer(String commands, long timestamp, Scope scope) throws Exception {
    long count = fired.value() == null ? 0 : fired.value();
    fired.update(count + 1);
    return count < 4 ? run(commands, timestamp, scope) : "";
  }

  /** Returns what the commands read. Their timers are counted from {@code base}. */
  String run(String commands, long base, Scope scope) throws Exception {
    StringBuilder seen = new StringBuilder();
    for (String command : commands.split(" ")) {
      if (command.isEmpty()) continue;
      String[] parts = command.split(":");
      long n = Long.parseLong(parts[1]);
      switch (parts[0]) {
        case "timer" -> scope.timers.registerEventTimeTimer(base + n);
        case "untimer" -> scope.timers.deleteEventTimeTimer(base + n);
        case "alarm" -> scope.timers.registerProcessingTimeTimer(base + n);
        case "unalarm" -> scope.timers.deleteProcessingTimeTimer(base + n);
        case "side" -> scope.side.accept("side " + n);
        case "value.set" -> value.update(n);
        case "value.unset" -> value.update(null);
        case "value.clear" -> value.clear();
        case "list.add" -> list.add(n);
        case "list.addAll" -> list.addAll(range(n));
        case "list.update" -> list.update(range(n));
        case "list.clear" -> list.clear();
        case "map.set" -> map.put(n % 3, n);
        case "map.delete" -> map.remove(n % 3);
        case "map.clear" -> map.clear();
        case "reducing.add" -> reducing.add(n);
        case "reducing.clear" -> reducing.clear();
        case "aggregating.add" -> aggregating.add(Long.toString(n));
        case "aggregating.clear" -> aggregating.clear();
        default -> seen.append(' ').append(Text.of(read(parts[0], n, scope)));
      }
    }
    return seen.toString();
  }

  private Object read(String verb, long n, Scope scope) throws Exception {
    return switch (verb) {
      case "value.get" -> value.value();
      case "list.get" -> Text.list(list.get());
      case "map.get" -> map.get(n % 3);
      case "map.has" -> map.contains(n % 3);
      case "map.values" -> Text.sortedList(map.values());
      case "reducing.get" -> reducing.get();
      case "aggregating.get" -> aggregating.get();
      case "rules.get" -> scope.rules.get(n % 3);
      default -> throw new IllegalArgumentException("Unknown command " + verb);
    };
  }

  private static List<Long> range(long n) {
    return new ArrayList<>(List.of(n, n + 1).subList(0, (int) (n % 3)));
  }

  private static <D extends StateDescriptor<?, ?>> D expiring(D descriptor, StateTtlConfig ttl) {
    if (ttl != null) descriptor.enableTimeToLive(ttl);
    return descriptor;
  }

  private static final class Join implements AggregateFunction<String, String, String> {
    private static final long serialVersionUID = 1L;

    @Override
    public String createAccumulator() {
      return "<";
    }

    @Override
    public String add(String item, String accumulator) {
      return accumulator + item;
    }

    @Override
    public String getResult(String accumulator) {
      return accumulator + ">";
    }

    @Override
    public String merge(String a, String b) {
      throw new UnsupportedOperationException("Only windows merge state.");
    }
  }
}
