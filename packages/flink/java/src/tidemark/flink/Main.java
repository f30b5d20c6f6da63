package tidemark.flink;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.typeinfo.PrimitiveArrayTypeInfo;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.functions.KeySelector;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.SingleOutputStreamOperator;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.transformations.OneInputTransformation;
import org.apache.flink.util.OutputTag;

/** Makes Flink's job graph from the description in the jar, and submits it. */
public final class Main {
  static final TypeInformation<byte[]> BYTES = PrimitiveArrayTypeInfo.BYTE_PRIMITIVE_ARRAY_TYPE_INFO;

  /** What the runner relies on, whatever the cluster's defaults are. */
  private static final Map<String, String> REQUIRED =
      Map.of(
          "execution.runtime-mode", "STREAMING",
          "pipeline.operator-chaining.enabled", "true",
          "state.backend.type", "hashmap",
          "state.changelog.enabled", "false",
          "execution.checkpointing.mode", "EXACTLY_ONCE",
          "execution.checkpointing.unaligned.enabled", "false",
          // No task ends before the last checkpoint, so none needs to wait for another.
          "execution.checkpointing.checkpoints-after-tasks-finish", "false",
          // A record of Flink's is already a batch of ours.
          "execution.buffer-timeout.interval", "0ms");

  private Main() {}

  public static void main(String[] args) throws Exception {
    JsonNode job = JobFiles.description();
    var env = StreamExecutionEnvironment.getExecutionEnvironment(Configuration.fromMap(REQUIRED));
    env.setMaxParallelism(job.get("maxParallelism").asInt());
    List<SingleOutputStreamOperator<byte[]>> tails = new ArrayList<>();
    for (JsonNode chain : job.get("chains")) {
      int index = tails.size();
      int parallelism = chain.get("parallelism").asInt();
      DataStream<byte[]> input = null;
      for (JsonNode from : chain.get("inputs")) {
        DataStream<byte[]> edge = tails.get(from.asInt()).getSideOutput(tagFor(index));
        input = input == null ? edge : input.union(edge);
      }
      // Node has chosen the subtask, from the key groups that Flink also gives to it.
      KeySelector<byte[], Integer> subtask = batch -> Frame.field(batch, 1);
      if (input != null) input = input.partitionCustom((to, count) -> to, subtask);
      else {
        input =
            env.fromSource(new Driver(), WatermarkStrategy.noWatermarks(), "Tidemark", BYTES)
                .uid(driverOf(chain.get("operators").get(0).get("uid").asText()))
                .setParallelism(parallelism);
      }
      SingleOutputStreamOperator<byte[]> tail = null;
      int position = 0;
      for (JsonNode operator : chain.get("operators")) {
        var factory = new Step.Factory(index, position++, operator.get("stateful").asBoolean());
        String uid = operator.get("uid").asText();
        input = tail = append(input, operator.get("name").asText(), uid, factory, parallelism);
      }
      // A step that stores nothing claims the state under its uid, and so discards it.
      for (JsonNode dropped : index == 0 ? job.get("dropped") : List.<JsonNode>of()) {
        for (String uid : List.of(dropped.asText(), driverOf(dropped.asText())))
          tail = append(tail, "drop " + uid, uid, new Step.Factory(0, position++, false), parallelism);
      }
      tails.add(tail);
    }
    env.executeAsync(job.get("name").asText());
  }

  /** The side output that leads to a chain. */
  static OutputTag<byte[]> tagFor(int chain) {
    return new OutputTag<>("to " + chain, BYTES);
  }

  /** Part of the stored format. */
  private static String driverOf(String uid) {
    return "driver of " + uid;
  }

  private static SingleOutputStreamOperator<byte[]> append(
      DataStream<byte[]> input, String name, String uid, Step.Factory factory, int parallelism) {
    var step = input.transform(name, BYTES, factory).uid(uid).setParallelism(parallelism);
    // Being keyed gives it key groups to store. The key itself is never used.
    @SuppressWarnings("unchecked")
    var transformation = (OneInputTransformation<byte[], byte[]>) step.getTransformation();
    transformation.setStateKeySelector(batch -> 0);
    transformation.setStateKeyType(Types.INT);
    return step;
  }
}
