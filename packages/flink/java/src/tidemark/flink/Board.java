package tidemark.flink;

import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.runtime.taskexecutor.GlobalAggregateManager;

/** The latest note of each task, kept by the job manager. It is how tasks learn of each other. */
final class Board implements AggregateFunction<String[], Map<String, String>, String> {
  private static final long serialVersionUID = 1L;

  /** Replaces a task's note, and returns all notes as a JSON array. */
  static String post(GlobalAggregateManager manager, String task, String note) throws IOException {
    return manager.updateGlobalAggregate("tidemark", new String[] {task, note}, new Board());
  }

  @Override
  public Map<String, String> createAccumulator() {
    return new HashMap<>();
  }

  @Override
  public Map<String, String> add(String[] post, Map<String, String> notes) {
    notes.put(post[0], post[1]);
    return notes;
  }

  @Override
  public String getResult(Map<String, String> notes) {
    return "[" + String.join(",", notes.values()) + "]";
  }

  @Override
  public Map<String, String> merge(Map<String, String> a, Map<String, String> b) {
    a.putAll(b);
    return a;
  }
}
