package tidemark.conformance;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;

/** Usage: {@code Main harness|cluster SCENARIOS RESULTS}. Both files hold one JSON value a line. */
public final class Main {
  private Main() {}

  public static void main(String[] args) throws Exception {
    ObjectMapper json = new ObjectMapper();
    List<String> results = new ArrayList<>();
    for (String line : Files.readAllLines(Path.of(args[1]))) {
      JsonNode scenario = json.readTree(line);
      try {
        Object result =
            args[0].equals("cluster") ? ClusterRun.run(scenario) : HarnessRun.run(scenario);
        results.add(json.writeValueAsString(result));
      } catch (Exception cause) {
        throw new IllegalStateException("Flink failed on " + line, cause);
      }
    }
    Files.write(Path.of(args[2]), results);
  }
}
