package tidemark.conformance;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.datastream.AsyncDataStream;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.async.AsyncFunction;
import org.apache.flink.streaming.api.functions.async.AsyncRetryStrategy;
import org.apache.flink.streaming.api.functions.async.ResultFuture;
import org.apache.flink.streaming.util.retryable.AsyncRetryStrategies;

/** Asynchronous calls to a service that answers each record when the clock reaches its due time. */
final class AsyncCalls implements AsyncFunction<Event, String> {
  private static final long serialVersionUID = 1L;

  private record Call(long due, Runnable answer) {}

  static long now;
  private static final String BUSY = " busy";
  private static final Map<String, Integer> ATTEMPTS = new HashMap<>();
  private static final List<Call> CALLS = new ArrayList<>();

  static DataStream<String> build(JsonNode spec, DataStream<Event> input) {
    var unit = java.util.concurrent.TimeUnit.MILLISECONDS;
    long timeout = spec.path("timeout").asLong();
    if (spec.has("retries")) {
      AsyncRetryStrategy<String> retry =
          new AsyncRetryStrategies.FixedDelayRetryStrategyBuilder<String>(
                  spec.get("retries").asInt(), spec.get("retryDelay").asLong())
              .ifResult(results -> results.iterator().next().endsWith(BUSY))
              .build();
      return spec.get("ordered").asBoolean()
          ? AsyncDataStream.orderedWaitWithRetry(input, new AsyncCalls(), timeout, unit, retry)
          : AsyncDataStream.unorderedWaitWithRetry(input, new AsyncCalls(), timeout, unit, retry);
    }
    return spec.get("ordered").asBoolean()
        ? AsyncDataStream.orderedWait(input, new AsyncCalls(), timeout, unit)
        : AsyncDataStream.unorderedWait(input, new AsyncCalls(), timeout, unit);
  }

  static void reset() {
    CALLS.clear();
    ATTEMPTS.clear();
    now = 0;
  }

  /** Answers the oldest call that is due. Returns whether there was one. */
  static boolean answerNext() {
    Optional<Call> next = CALLS.stream().filter(call -> call.due <= now).findFirst();
    next.ifPresent(CALLS::remove);
    next.ifPresent(call -> call.answer.run());
    return next.isPresent();
  }

  @Override
  public void asyncInvoke(Event event, ResultFuture<String> result) {
    int attempt = ATTEMPTS.merge(event.id, 1, Integer::sum);
    String answer = event + " try " + attempt + (attempt <= event.value ? BUSY : "");
    CALLS.add(new Call(Long.parseLong(event.does), () -> result.complete(List.of(answer))));
  }

  @Override
  public void timeout(Event event, ResultFuture<String> result) {
    result.complete(List.of(event + " timed out"));
  }
}
