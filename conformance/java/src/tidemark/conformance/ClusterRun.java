package tidemark.conformance;

import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.apache.flink.configuration.ConfigOption;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.configuration.JobManagerOptions;
import org.apache.flink.configuration.RestOptions;
import org.apache.flink.configuration.TaskManagerOptions;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/** Runs a scenario as a whole job on a MiniCluster, and returns each output's records, sorted. */
final class ClusterRun {
  private static final String LOOPBACK = "127.0.0.1";

  private ClusterRun() {}

  static Object run(JsonNode scenario) throws Exception {
    Configuration config = new Configuration();
    for (ConfigOption<String> address :
        List.of(
            JobManagerOptions.ADDRESS,
            JobManagerOptions.BIND_HOST,
            TaskManagerOptions.HOST,
            TaskManagerOptions.BIND_HOST,
            RestOptions.ADDRESS,
            RestOptions.BIND_ADDRESS)) {
      config.set(address, LOOPBACK);
    }
    config.set(RestOptions.BIND_PORT, "0");
    StreamExecutionEnvironment env = StreamExecutionEnvironment.createLocalEnvironment(2, config);
    Map<String, Queue<String>> records = new ConcurrentHashMap<>();
    Recorder.listener =
        (output, line) ->
            records.computeIfAbsent(output, name -> new ConcurrentLinkedQueue<>()).add(line);
    Recorder.attach(Jobs.build(scenario.get("job"), ScriptedSource.addAll(env, scenario)));
    env.execute(scenario.get("name").asText());
    Map<String, List<String>> sorted = new TreeMap<>();
    records.forEach((output, lines) -> sorted.put(output, lines.stream().sorted().toList()));
    return sorted;
  }
}
