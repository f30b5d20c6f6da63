package tidemark.bench;

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.Map;
import org.apache.flink.api.common.JobID;
import org.apache.flink.client.program.rest.RestClusterClient;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.runtime.jobgraph.JobGraph;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.runtime.minicluster.MiniClusterConfiguration;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/**
 * Answers each line of standard input by running a job: on one MiniCluster or, given a port, on the
 * cluster whose REST endpoint that is.
 */
final class Main {
  static final String LOOPBACK = "127.0.0.1";

  private interface Cluster {
    void execute(JobGraph job) throws Exception;
  }

  private Main() {}

  public static void main(String[] args) throws Exception {
    if (args.length == 0) onMiniCluster();
    else onStandalone(args[0]);
  }

  private static void onMiniCluster() throws Exception {
    MiniCluster cluster =
        new MiniCluster(
            new MiniClusterConfiguration.Builder()
                .setConfiguration(configuration())
                .setCommonBindAddress(LOOPBACK)
                .setNumSlotsPerTaskManager(2)
                .build());
    try {
      cluster.start();
      answer(cluster::executeJobBlocking);
    } finally {
      cluster.closeAsync().get();
    }
  }

  /** The cluster has these classes already, so they stay compiled from one job to the next. */
  private static void onStandalone(String port) throws Exception {
    Configuration config = configuration();
    config.setString("rest.port", port);
    var client = new RestClusterClient<>(config, "bench");
    try {
      answer(
          job -> {
            JobID id = client.submitJob(job).get();
            // Left to itself, the client would ask at ever longer intervals.
            while (!client.getJobStatus(id).get().isGloballyTerminalState()) Thread.sleep(250);
            client.requestJobResult(id).get().toJobExecutionResult(Main.class.getClassLoader());
          });
    } finally {
      client.close();
    }
  }

  private static void answer(Cluster cluster) throws Exception {
    var requests = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    ObjectMapper json = new ObjectMapper();
    for (String line = requests.readLine(); line != null; line = requests.readLine()) {
      System.out.println(run(cluster, json.readTree(line)));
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

  private static String run(Cluster cluster, JsonNode request) throws Exception {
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
    Run.current =
        new Run(
            request.get("dir").asText(),
            request.get("gated").asBoolean(),
            request.get("size").asInt(),
            request.get("rate").asInt(),
            job.equals("rules") ? Input.RULES * parallelism : 0);
    Jobs.build(job, env);
    cluster.execute(env.getStreamGraph().getJobGraph());
    return Run.current.outcome();
  }
}
