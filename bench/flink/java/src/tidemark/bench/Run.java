package tidemark.bench;

import java.io.IOException;
import java.io.Serializable;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** What the subtasks of the running job share, which they can because they are in one JVM. */
final class Run implements Serializable {
  private static final long serialVersionUID = 1L;
  static volatile Run current;

  final int size;
  /** Records a second, or 0 for as many as the job takes. */
  final int rate;
  /** The source starts once this is complete. */
  final transient CompletableFuture<Void> ready = new CompletableFuture<>();

  private final String dir;
  private final boolean gated;
  private final int rules;
  private final transient List<Double> delays = new ArrayList<>();
  private transient int missingRules;
  private transient int probed;
  private transient Long start;
  private transient long end;
  private transient long count;
  private transient int hash;
  private transient int checkpoints;

  Run(String dir, boolean gated, int size, int rate, int rules) {
    this.dir = dir;
    this.gated = gated;
    this.size = size;
    this.rate = rate;
    this.rules = rules;
    missingRules = rules;
    if (rules == 0) ready.complete(null);
  }

  /** The copies that reach a task manager with the job's functions become one. */
  private Object readResolve() {
    synchronized (Run.class) {
      if (current == null || !current.dir.equals(dir)) {
        current = new Run(dir, gated, size, rate, rules);
      }
      return current;
    }
  }

  boolean mayBegin() {
    return !gated || Files.exists(Path.of(dir, "go"));
  }

  synchronized void ruleArrived() {
    if (--missingRules == 0) ready.complete(null);
  }

  synchronized void begin() {
    if (start == null) start = System.nanoTime();
  }

  /** The milliseconds since the block that holds this index was due. */
  synchronized double overdue(long index) {
    return (System.nanoTime() - start) / 1e6 - (index - index % Generator.BLOCK) * 1000.0 / rate;
  }

  /** Samples the delay of a result. It is for one subtask only. */
  void probe(long time) {
    if (rate > 0 && probed++ % 251 == 0) delays.add(overdue(time * Input.EVENTS_PER_MS));
  }

  /** Each sink writes the totals so far, so that the last leaves the whole. */
  synchronized void end(long records, int sum, int barriers) throws IOException {
    end = System.nanoTime();
    count += records;
    hash += sum;
    checkpoints = Math.max(checkpoints, barriers);
    Files.writeString(
        Path.of(dir, "outcome"),
        "{\"ms\":%s,\"count\":%s,\"hash\":%s,\"checkpoints\":%s,\"delays\":%s}"
            .formatted((end - start) / 1e6, count, hash, checkpoints, delays));
  }

  String outcome() throws IOException {
    return Files.readString(Path.of(dir, "outcome"));
  }
}
