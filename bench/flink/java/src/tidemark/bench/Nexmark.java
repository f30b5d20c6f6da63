package tidemark.bench;

import static org.apache.flink.api.common.typeinfo.Types.BOOLEAN;
import static org.apache.flink.api.common.typeinfo.Types.DOUBLE;
import static org.apache.flink.api.common.typeinfo.Types.INT;
import static org.apache.flink.api.common.typeinfo.Types.LONG;
import static org.apache.flink.api.common.typeinfo.Types.POJO;
import static org.apache.flink.api.common.typeinfo.Types.STRING;
import static org.apache.flink.api.common.typeinfo.Types.TUPLE;
import static tidemark.bench.Digest.mix;
import static tidemark.bench.Digest.text;
import static tidemark.bench.Jobs.bids;

import java.time.Duration;
import java.util.Set;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.java.tuple.Tuple1;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.api.java.tuple.Tuple4;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.co.KeyedCoProcessFunction;
import org.apache.flink.streaming.api.functions.windowing.ProcessWindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;
import tidemark.bench.Input.Bid;
import tidemark.bench.Input.Event;
import tidemark.bench.Input.Person;

/** The Nexmark queries. tidemark/nexmark.ts has their twins, and says what each one asks. */
final class Nexmark {
  private static final Duration SIZE = Duration.ofSeconds(10);
  private static final Duration SLIDE = Duration.ofSeconds(2);
  private static final Set<String> LOCAL = Set.of("OR", "ID", "CA");

  private Nexmark() {}

  static void q0(DataStream<Event> events) {
    events
        .<Bid>flatMap(
            (e, out) -> {
              if (e.bid != null) out.collect(e.bid);
            },
            POJO(Bid.class))
        .sinkTo(new Digest<>(b -> mix(mix(b.auction, b.bidder), b.price, (int) b.time)));
  }

  static void q1(DataStream<Event> events) {
    bids(events, b -> Tuple4.of(b.auction, b.bidder, b.price * 0.908, b.time), INT, INT, DOUBLE, LONG)
        .sinkTo(new Digest<>(b -> mix(mix(b.f0, b.f1), (int) (b.f2 * 100), b.f3.intValue())));
  }

  static void q2(DataStream<Event> events) {
    events
        .<Tuple2<Integer, Integer>>flatMap(
            (e, out) -> {
              if (e.bid == null || e.bid.auction % 123 != 0) return;
              out.collect(Tuple2.of(e.bid.auction, e.bid.price));
            },
            TUPLE(INT, INT))
        .sinkTo(new Digest<>(b -> mix(b.f0, b.f1)));
  }

  static void q3(DataStream<Event> events) {
    DataStream<Person> people =
        events.flatMap(
            (e, out) -> {
              if (e.person != null && LOCAL.contains(e.person.state)) out.collect(e.person);
            },
            POJO(Person.class));
    events
        .<Tuple2<Integer, Integer>>flatMap(
            (e, out) -> {
              if (e.auction == null || e.auction.category != 10) return;
              out.collect(Tuple2.of(e.auction.seller, e.auction.id));
            },
            TUPLE(INT, INT))
        .keyBy(a -> a.f0, INT)
        .connect(people.keyBy(p -> p.id, INT))
        .process(new SellerJoin())
        .sinkTo(new Digest<>(r -> mix(mix(text(r.f0), text(r.f1)), text(r.f2), r.f3)));
  }

  static void q5(DataStream<Event> events) {
    bids(events, b -> Tuple1.of(b.auction), INT)
        .keyBy(b -> b.f0, INT)
        .window(SlidingEventTimeWindows.of(SIZE, SLIDE))
        .aggregate(new Count(), new Counted())
        .windowAll(TumblingEventTimeWindows.of(SLIDE))
        .reduce((a, b) -> (a.f1.equals(b.f1) ? b.f0 - a.f0 : a.f1 - b.f1) > 0 ? a : b)
        .sinkTo(new Digest<>(Nexmark::hashCounted));
  }

  static void q7(DataStream<Event> events) {
    bids(events, b -> Tuple4.of(b.auction, b.bidder, b.price, b.time), INT, INT, INT, LONG)
        .windowAll(TumblingEventTimeWindows.of(SIZE))
        .reduce(
            (a, b) -> {
              long lead = a.f2 - b.f2;
              if (lead == 0) lead = b.f3 - a.f3;
              if (lead == 0) lead = b.f0 - a.f0;
              if (lead == 0) lead = b.f1 - a.f1;
              return lead > 0 ? a : b;
            })
        .sinkTo(new Digest<>(b -> mix(mix(b.f0, b.f1), b.f2, b.f3.intValue())));
  }

  static void q8(DataStream<Event> events) {
    events
        .<Tuple3<Integer, String, Boolean>>flatMap(
            (e, out) -> {
              if (e.person != null) out.collect(Tuple3.of(e.person.id, e.person.name, false));
              else if (e.auction != null) out.collect(Tuple3.of(e.auction.seller, "", true));
            },
            TUPLE(INT, STRING, BOOLEAN))
        .keyBy(u -> u.f0, INT)
        .window(TumblingEventTimeWindows.of(SIZE))
        .reduce(
            (a, b) -> Tuple3.of(a.f0, a.f1.isEmpty() ? b.f1 : a.f1, a.f2 || b.f2), new NewSellers())
        .sinkTo(new Digest<>(u -> mix(u.f0, text(u.f1), u.f2.intValue())));
  }

  static void q11(DataStream<Event> events) {
    bids(events, b -> Tuple1.of(b.bidder), INT)
        .keyBy(b -> b.f0, INT)
        .window(EventTimeSessionWindows.withGap(SIZE))
        .aggregate(new Count(), new Counted())
        .sinkTo(new Digest<>(Nexmark::hashCounted));
  }

  private static int hashCounted(Tuple4<Integer, Integer, Long, Long> counted) {
    return mix(mix(counted.f0, counted.f1), counted.f2.intValue(), counted.f3.intValue());
  }

  private static final class Count implements AggregateFunction<Tuple1<Integer>, Integer, Integer> {
    private static final long serialVersionUID = 1L;

    @Override
    public Integer createAccumulator() {
      return 0;
    }

    @Override
    public Integer add(Tuple1<Integer> bid, Integer count) {
      return count + 1;
    }

    @Override
    public Integer getResult(Integer count) {
      return count;
    }

    @Override
    public Integer merge(Integer a, Integer b) {
      return a + b;
    }
  }

  private static final class Counted
      extends ProcessWindowFunction<
          Integer, Tuple4<Integer, Integer, Long, Long>, Integer, TimeWindow> {
    private static final long serialVersionUID = 1L;

    @Override
    public void process(
        Integer key,
        Context ctx,
        Iterable<Integer> counts,
        Collector<Tuple4<Integer, Integer, Long, Long>> out) {
      TimeWindow window = ctx.window();
      out.collect(Tuple4.of(key, counts.iterator().next(), window.getStart(), window.getEnd()));
    }
  }

  private static final class NewSellers
      extends ProcessWindowFunction<
          Tuple3<Integer, String, Boolean>, Tuple3<Integer, String, Long>, Integer, TimeWindow> {
    private static final long serialVersionUID = 1L;

    @Override
    public void process(
        Integer id,
        Context ctx,
        Iterable<Tuple3<Integer, String, Boolean>> users,
        Collector<Tuple3<Integer, String, Long>> out) {
      var user = users.iterator().next();
      if (user.f2 && !user.f1.isEmpty()) out.collect(Tuple3.of(id, user.f1, ctx.window().getStart()));
    }
  }

  private static final class SellerJoin
      extends KeyedCoProcessFunction<
          Integer, Tuple2<Integer, Integer>, Person, Tuple4<String, String, String, Integer>> {
    private static final long serialVersionUID = 1L;
    private transient ValueState<Person> seller;
    private transient ListState<Integer> waiting;

    @Override
    public void open(OpenContext context) {
      seller = getRuntimeContext().getState(new ValueStateDescriptor<>("seller", Person.class));
      waiting = getRuntimeContext().getListState(new ListStateDescriptor<>("waiting", INT));
    }

    @Override
    public void processElement1(
        Tuple2<Integer, Integer> auction,
        Context ctx,
        Collector<Tuple4<String, String, String, Integer>> out)
        throws Exception {
      Person person = seller.value();
      if (person == null) waiting.add(auction.f1);
      else out.collect(Tuple4.of(person.name, person.city, person.state, auction.f1));
    }

    @Override
    public void processElement2(
        Person person, Context ctx, Collector<Tuple4<String, String, String, Integer>> out)
        throws Exception {
      seller.update(person);
      for (Integer auction : waiting.get()) {
        out.collect(Tuple4.of(person.name, person.city, person.state, auction));
      }
      waiting.clear();
    }
  }
}
