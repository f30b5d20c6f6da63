package tidemark.flink;

import java.util.NavigableMap;
import org.apache.flink.metrics.Counter;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;

/** Puts Node's counts of records in the place of Flink's, which are of batches. */
final class Counts {
  private Counts() {}

  static void show(JsonNode counts, NavigableMap<Integer, Step> steps) {
    int position = 0;
    for (JsonNode operator : counts.get("operators")) {
      var metrics = steps.get(position++).getMetricGroup().getIOMetricGroup();
      set(metrics.getNumRecordsInCounter(), operator.get(0));
      set(metrics.getNumRecordsOutCounter(), operator.get(1));
    }
    var task = steps.get(0).getContainingTask().getEnvironment().getMetricGroup();
    set(task.getIOMetricGroup().getNumRecordsInCounter(), counts.get("received"));
    set(task.getIOMetricGroup().getNumRecordsOutCounter(), counts.get("sent"));
  }

  private static void set(Counter counter, JsonNode value) {
    counter.inc(value.asLong() - counter.getCount());
  }
}
