package tidemark.conformance;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.apache.flink.api.common.typeutils.TypeSerializer;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.graph.StreamEdge;
import org.apache.flink.streaming.api.graph.StreamGraph;
import org.apache.flink.streaming.api.graph.StreamNode;

/** Runs the stream graph that Flink makes of a scenario, one step at a time on one thread. */
final class HarnessRun {
  private final Trace trace = new Trace();
  private final Map<Integer, Outlet> outlets = new HashMap<>();
  private final List<Stage> stages = new ArrayList<>();
  private long now;

  private HarnessRun() {}

  static Object run(JsonNode scenario) throws Exception {
    return new HarnessRun().play(scenario);
  }

  private Object play(JsonNode scenario) throws Exception {
    StreamExecutionEnvironment env = new StreamExecutionEnvironment(new Configuration());
    env.setParallelism(1);
    List<DataStream<Event>> sources = ScriptedSource.addAll(env, scenario);
    Recorder.attach(Jobs.build(scenario.get("job"), sources));
    Recorder.listener = trace;
    AsyncCalls.reset();
    StreamGraph graph = env.getStreamGraph();
    JsonNode job = scenario.get("job");
    for (StreamNode node : graph.getStreamNodes()) deploy(graph, node, job);

    List<Outlet> inputs = new ArrayList<>();
    for (DataStream<Event> source : sources) inputs.add(outlets.get(source.getId()));
    List<Consumer<JsonNode>> players = inputs.stream().map(ScriptedSource::player).toList();
    for (JsonNode step : scenario.get("script")) {
      trace.nextStep();
      String verb = step.get("do").asText();
      if (verb.equals("clock")) {
        for (long left = step.get("by").asLong(); left > 0; left--) runUntil(now + 1);
        continue;
      }
      int input = step.get("input").asInt();
      players.get(input).accept(step);
      if (verb.equals("end")) inputs.get(input).end();
      runUntil(now);
    }
    for (Stage stage : stages) stage.close();
    return trace.steps();
  }

  /** Starts a node after those that feed it, so that the stages are listed from source to sink. */
  private Outlet deploy(StreamGraph graph, StreamNode node, JsonNode job) throws Exception {
    if (outlets.containsKey(node.getId())) return outlets.get(node.getId());
    Outlet outlet = new Outlet();
    outlets.put(node.getId(), outlet);
    if (node.getInEdges().isEmpty()) return outlet;
    Stage stage = new Stage(node, outlet, trace, job);
    var byInput =
        node.getInEdges().stream().collect(Collectors.groupingBy(StreamEdge::getTypeNumber));
    for (var input : byInput.entrySet()) {
      List<StreamEdge> edges = input.getValue();
      Inlet inlet = stage.inlet(input.getKey(), edges.size());
      TypeSerializer<?> copier = node.getTypeSerializersIn()[Math.max(input.getKey() - 1, 0)];
      for (int i = 0; i < edges.size(); i++) {
        StreamEdge edge = edges.get(i);
        deploy(graph, graph.getSourceVertex(edge), job)
            .connect(edge.getOutputTag(), inlet, i, copier);
      }
    }
    stages.add(stage);
    return outlet;
  }

  private void runUntil(long time) throws Exception {
    now = time;
    AsyncCalls.now = now;
    do {
      for (Stage stage : stages) stage.runUntil(now);
    } while (AsyncCalls.answerNext());
  }
}
