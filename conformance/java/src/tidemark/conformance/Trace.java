package tidemark.conformance;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.apache.flink.streaming.api.operators.InternalTimer;

/**
 * What reached each output, step by step. Flink promises no order among timers with one timestamp,
 * so their results are recorded as a tie: a list of lanes, one for each key and window.
 */
final class Trace implements Recorder.Listener {
  private final List<Map<String, List<Object>>> steps = new ArrayList<>();

  /** The open tie of each output, as its lanes by name. */
  private final Map<String, Map<String, List<String>>> ties = new LinkedHashMap<>();

  private Long tieTime;
  private String lane;

  void nextStep() {
    steps.add(new TreeMap<>());
  }

  List<Map<String, List<Object>>> steps() {
    return steps;
  }

  @Override
  public void watermark(String output, String line) {
    record(output, line);
  }

  @Override
  public void enterLane(String name) {
    lane = name;
  }

  @Override
  public void record(String output, String line) {
    if (lane == null) {
      closeTie();
      entries(output).add(line);
    } else {
      ties.computeIfAbsent(output, name -> new LinkedHashMap<>())
          .computeIfAbsent(lane, name -> new ArrayList<>())
          .add(line);
    }
  }

  /** A timer that another one sets in the past stays in that one's tie. */
  void enterTimer(InternalTimer<?, ?> timer) {
    if (tieTime == null || timer.getTimestamp() > tieTime) {
      closeTie();
      tieTime = timer.getTimestamp();
    }
    lane = timer.getKey() + " " + timer.getNamespace();
  }

  void closeTie() {
    ties.forEach(
        (output, lanes) -> {
          if (lanes.size() > 1) entries(output).add(new ArrayList<>(lanes.values()));
          else lanes.values().forEach(entries(output)::addAll);
        });
    ties.clear();
    tieTime = null;
  }

  private List<Object> entries(String output) {
    return steps.get(steps.size() - 1).computeIfAbsent(output, name -> new ArrayList<>());
  }
}
