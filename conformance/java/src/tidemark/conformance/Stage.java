package tidemark.conformance;

import java.util.List;
import org.apache.flink.api.common.typeutils.TypeSerializer;
import org.apache.flink.api.java.functions.KeySelector;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.graph.StreamConfig;
import org.apache.flink.streaming.api.graph.StreamNode;
import org.apache.flink.streaming.api.operators.BoundedOneInput;
import org.apache.flink.streaming.api.operators.StreamOperator;
import org.apache.flink.streaming.api.operators.StreamOperatorFactory;
import org.apache.flink.streaming.runtime.tasks.mailbox.TaskMailbox;
import org.apache.flink.streaming.util.AbstractStreamOperatorTestHarness;

/**
 * One operator of Flink's stream graph in Flink's test harness, behind Flink's watermark valves.
 */
final class Stage {
  private final AbstractStreamOperatorTestHarness<Object> harness;
  private final StreamOperator<Object> operator;
  private final Trace trace;
  private final Outlet outlet;
  private final boolean windowing;
  private final boolean earlyFirings;
  private int openChannels;

  @SuppressWarnings("unchecked")
  Stage(StreamNode node, Outlet outlet, Trace trace, JsonNode job) throws Exception {
    this.trace = trace;
    this.outlet = outlet;
    openChannels = node.getInEdges().size();
    var factory = (StreamOperatorFactory<Object>) node.getOperatorFactory();
    harness = new AbstractStreamOperatorTestHarness<>(factory, 1, 1, 0);
    StreamConfig config = harness.getStreamConfig();
    config.setupNetworkInputs(node.getTypeSerializersIn());
    KeySelector<?, ?>[] keys = node.getStatePartitioners();
    for (int i = 0; i < keys.length; i++) config.setStatePartitioner(i, keys[i]);
    config.setStateKeySerializer(node.getStateKeySerializer());
    config.serializeAllConfigs();
    harness.getExecutionConfig().setAutoWatermarkInterval(job.get("watermarkInterval").asLong());
    if (changesSharedRecords(job.get("operator")) && keys.length > 0) {
      harness.setStateBackend(new org.apache.flink.state.rocksdb.EmbeddedRocksDBStateBackend());
    }
    harness.setProcessingTime(0);
    harness.setStateTtlProcessingTime(0);
    harness.setOutputCreator(serializer -> outlet);
    harness.setup((TypeSerializer<Object>) node.getTypeSerializerOut());
    harness.open();
    operator = (StreamOperator<Object>) Internals.get(harness, "operator");
    windowing =
        operator instanceof org.apache.flink.streaming.runtime.operators.windowing.WindowOperator;
    earlyFirings = job.at("/operator/trigger/kind").asText().equals("continuousProcessing");
    // Difference: open processing-time windows fire when input ends, ahead of the last watermark.
    if (windowing) {
      outlet.beforeLastWatermark = () -> Internals.runAllProcessingTimers(harness.getOperator());
    }
    Internals.watchTimers(harness.getOperator(), trace);
  }

  /** The receiver of an input, numbered as in Flink: 0 if it is the only one, or else 1 or 2. */
  Inlet inlet(int number, int channels) {
    return new Inlet(operator, number, channels, trace, this::channelEnded);
  }

  /**
   * Moves the clock on to {@code now} and runs what is due. Flink's real clock runs a timer for T
   * at T + 1, which is a window's end, and windows are run just so. Difference: any other timer for
   * T runs at T, as it does in the harness. Scenarios with a continuous trigger keep its timers on
   * even times and the windows' own on odd ones, which tells the two apart.
   */
  void runUntil(long now) throws Exception {
    if (openChannels == 0) return;
    harness.setStateTtlProcessingTime(now);
    if (!windowing || (earlyFirings && now % 2 == 0)) harness.setProcessingTime(now);
    else if (harness.getProcessingTime() < now) {
      Internals.runTimersBefore(harness.getProcessingTimeService(), now);
    }
    trace.closeTie();
    TaskMailbox mailbox = harness.getTaskMailbox();
    while (mailbox.hasMail()) mailbox.take(TaskMailbox.MIN_PRIORITY).run();
    if (harness.wasFailedExternally()) {
      throw new IllegalStateException(
          harness.getEnvironment().getActualExternalFailureCause().get());
    }
  }

  void close() throws Exception {
    harness.close();
  }

  /**
   * Flink's min and max write into the first record. On the heap, overlapping windows, a delta
   * trigger and an evictor share that object and get wrong results. RocksDB stores copies.
   */
  private static boolean changesSharedRecords(JsonNode spec) {
    boolean shared = spec.at("/assigner/slide").isNumber() || spec.has("evictor");
    shared |= spec.at("/trigger/kind").asText().equals("delta");
    return shared && List.of("min", "max").contains(spec.path("fn").asText());
  }

  private void channelEnded() throws Exception {
    if (--openChannels > 0) return;
    if (operator instanceof BoundedOneInput bounded) bounded.endInput();
    operator.finish();
    outlet.end();
  }
}
