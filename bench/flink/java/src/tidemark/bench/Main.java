package tidemark.bench;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.Map;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.runtime.minicluster.MiniClusterConfiguration;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/** Keeps one MiniCluster, and answers each line of standard input by running a job on it. */
final class Main {
  static final String LOOPBACK = "127.0.0.1";

  private Main() {}

  public static void main(String[] args) throws Exception {
    MiniCluster cluster =
        new MiniCluster(
            new MiniClusterConfiguration.Builder()
                .setConfiguration(configuration())
                .setCommonBindAddress(LOOPBACK)
                .setNumSlotsPerTaskManager(2)
                .build());
    try {
      cluster.start();
      var requests = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
      ObjectMapper json = new ObjectMapper();
      for (String line = requests.readLine(); line != null; line = requests.readLine()) {
        System.out.println(run(cluster, json.readTree(line)));
      }
    } finally {
      cluster.closeAsync().get();
    }
  }

  /** Loopback only, heap state, object reuse, and an error wherever Kryo would be needed. */
  static Configuration configuration() {
    return Configuration.fromMap(
        Map.ofEntries(
            Map.entry("jobmanager.rpc.address", LOOPBACK),
            Map.entry("jobmanager.bind-host", LOOPBACK),
            Map.entry("taskmanager.host", LOOPBACK),
            Map.entry("taskmanager.bind-host", LOOPBACK),
            Map.entry("rest.address", LOOPBACK),
            Map.entry("rest.bind-address", LOOPBACK),
            Map.entry("rest.bind-port", "0"),
            Map.entry("state.backend.type", "hashmap"),
            Map.entry("pipeline.object-reuse", "true"),
            Map.entry("pipeline.generic-types", "false"),
            Map.entry("restart-strategy.type", "none")));
  }

  private static String run(MiniCluster cluster, JsonNode request) throws Exception {
    String job = request.get("job").asText();
    int parallelism = request.get("parallelism").asInt();
    int interval = request.get("checkpointInterval").asInt();
    Configuration config = configuration();
    if (interval > 0) {
      config.setString("execution.checkpointing.interval", interval + "ms");
      config.setString("execution.checkpointing.min-pause", interval + "ms");
      config.setString(
          "execution.checkpointing.dir", Path.of(request.get("dir").asText()).toUri().toString());
    }
    // By default a record may wait 100 ms in a buffer, which nobody who wants low latency keeps.
    if (job.equals("latency")) config.setString("execution.buffer-timeout.interval", "1ms");
    StreamExecutionEnvironment env = new StreamExecutionEnvironment(config);
    env.setParallelism(parallelism);
    Jobs.build(job, env);
    int rules = job.equals("rules") ? Input.RULES * parallelism : 0;
    Run.current = new Run(request.get("size").asInt(), request.get("rate").asInt(), rules);
    cluster.executeJobBlocking(env.getStreamGraph().getJobGraph());
    return Run.current.toJson();
  }
}
