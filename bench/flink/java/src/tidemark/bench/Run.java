package tidemark.bench;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** What the subtasks of the running job share, which they can because they are in one JVM. */
final class Run {
  static volatile Run current;

  final int size;
  /** Records a second, or 0 for as many as the job takes. */
  final int rate;
  /** The source starts once this is complete. */
  final CompletableFuture<Void> ready = new CompletableFuture<>();

  private final List<Double> delays = new ArrayList<>();
  private int missingRules;
  private int probed;
  private Long start;
  private long end;
  private long count;
  private int hash;
  private int checkpoints;

  Run(int size, int rate, int missingRules) {
    this.size = size;
    this.rate = rate;
    this.missingRules = missingRules;
    if (missingRules == 0) ready.complete(null);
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

  synchronized void end(long records, int sum, int barriers) {
    end = System.nanoTime();
    count += records;
    hash += sum;
    checkpoints = Math.max(checkpoints, barriers);
  }

  synchronized String toJson() {
    return "{\"ms\":%s,\"count\":%s,\"hash\":%s,\"checkpoints\":%s,\"delays\":%s}"
        .formatted((end - start) / 1e6, count, hash, checkpoints, delays);
  }
}
