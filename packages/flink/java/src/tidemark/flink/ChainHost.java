package tidemark.flink;

import java.io.File;
import java.io.IOException;
import java.lang.reflect.Method;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.OptionalLong;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import org.apache.flink.api.common.TaskInfo;
import org.apache.flink.api.common.operators.MailboxExecutor;
import org.apache.flink.metrics.MetricGroup;
import org.apache.flink.runtime.execution.Environment;
import org.apache.flink.runtime.execution.SuppressRestartsException;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.streaming.runtime.tasks.StreamTask;
import org.apache.flink.util.FileUtils;
import org.apache.flink.util.OutputTag;
import tidemark.flink.Frame.Kind;

/**
 * Runs one task's chain in a Node process. All but {@link #receive} happens on the mailbox thread.
 * Whenever that waits for Node, it goes on emitting what Node sends, in order, so that neither
 * side can hold up the other and no record overtakes a barrier.
 */
final class ChainHost {
  /** How many batches Node may have been sent and not yet have processed. */
  private static final int WINDOW = 32;
  /** The seconds that operators get to close after a failure or cancellation. */
  private static final int PATIENCE = 10;
  private static final Frame CREDIT = new Frame(Kind.CREDIT, "");
  private static final Map<String, ChainHost> BY_ATTEMPT = new ConcurrentHashMap<>();

  /** Completes when every task of the job has finished and committed. */
  final CompletableFuture<Void> done = new CompletableFuture<>();

  private final String attempt;
  private final NavigableMap<Integer, Step> steps = new TreeMap<>();
  private final List<Frame> restored = new ArrayList<>();
  private final BlockingQueue<Frame> inbox = new LinkedBlockingQueue<>();
  private final AtomicBoolean scheduled = new AtomicBoolean();
  private final Set<Kind> awaited = EnumSet.noneOf(Kind.class);
  private final Map<Integer, List<byte[]>> state = new HashMap<>();
  private final Map<Integer, OutputTag<byte[]>> tags = new HashMap<>();
  private Environment environment;
  private MailboxExecutor mailbox;
  private NodeProcess node;
  private Path app;
  private int credits = WINDOW;
  private boolean drained;
  private boolean stopping;
  private boolean closed;

  private ChainHost(String attempt) {
    this.attempt = attempt;
  }

  /** The host that a task's operators share. Metrics are all that a source knows of its task. */
  static ChainHost of(MetricGroup metrics) {
    String attempt = metrics.getAllVariables().get("<task_attempt_id>");
    return BY_ATTEMPT.computeIfAbsent(attempt, ChainHost::new);
  }

  void join(int position, Step step, List<Frame> itsState) {
    steps.put(position, step);
    restored.addAll(itsState);
  }

  void open(int chain, MailboxExecutor executor) throws Exception {
    StreamTask<?, ?> task = steps.get(0).getContainingTask();
    environment = task.getEnvironment();
    mailbox = executor;
    TaskInfo info = environment.getTaskInfo();
    JsonNode job = JobFiles.description();
    Path temporary = environment.getTaskManagerInfo().getTmpWorkingDirectory().toPath();
    app = Files.createTempDirectory(temporary, "tidemark-").toRealPath();
    JobFiles.unpackApp(app);
    node = new NodeProcess(app, new File(job.path("cwd").asText()), this::receive);
    var start =
        JobFiles.JSON
            .createObjectNode()
            .put("chain", chain)
            .put("subtask", info.getIndexOfThisSubtask())
            .put("subtasks", info.getNumberOfParallelSubtasks())
            .put("attempt", info.getAttemptNumber())
            .put("window", WINDOW);
    node.send(new Frame(Kind.START, start.set("job", job.get("host")).toString()));
    restored.forEach(node::send);
    restored.clear();
    ask(Kind.OPEN, "");
  }

  void deliver(byte[] batch) throws Exception {
    while (credits == 0) handle(inbox.take());
    credits--;
    node.send(new Frame(Kind.RECORDS, batch));
  }

  /** Returns once all that precedes the barrier is emitted. Node goes on, and what follows waits. */
  void passBarrier(long checkpoint) throws Exception {
    // Only the task knows this early that the job stops at this savepoint, and it does not tell.
    Method savepoint = StreamTask.class.getDeclaredMethod("getSynchronousSavepointId");
    savepoint.setAccessible(true);
    stopping = ((OptionalLong) savepoint.invoke(steps.get(0).getContainingTask())).isPresent();
    state.clear();
    awaited.add(Kind.SNAPSHOT);
    ask(Kind.BARRIER, "{\"id\":" + checkpoint + ",\"capture\":true,\"last\":" + stopping + "}");
  }

  void awaitSnapshot() throws Exception {
    await(Kind.SNAPSHOT);
  }

  /** The bodies of the state frames of one step. */
  List<byte[]> takeState(int position) {
    return state.remove(position);
  }

  void complete(long checkpoint) throws Exception {
    ask(Kind.COMPLETE, Long.toString(checkpoint));
  }

  /** Ends the source, if it has not ended, and waits until the whole chain has finished. */
  void drain() throws Exception {
    ask(Kind.DRAIN, "");
    drained = true;
  }

  /** Lets the operators close, and then ends the process whatever it does. */
  void close() throws Exception {
    if (closed) return;
    closed = true;
    BY_ATTEMPT.remove(attempt);
    // A cancellation interrupts this thread, and should not cut the operators' closing short.
    boolean interrupted = Thread.interrupted();
    try {
      if (node != null) closeOperators();
    } finally {
      if (node != null) node.close();
      if (app != null) FileUtils.deleteDirectoryQuietly(app.toFile());
      if (interrupted) Thread.currentThread().interrupt();
    }
  }

  private void closeOperators() throws Exception {
    StreamTask<?, ?> task = steps.get(0).getContainingTask();
    boolean clean = (drained || stopping) && !task.isCanceled() && !task.isFailing();

    node.send(new Frame(Kind.CLOSE, ""));
    // After a clean run, closing and printing may take any time. Flink does not interrupt a task
    // that closes, and ends the whole task manager if a cancelled one stays, so we look for that.
    awaited.add(Kind.CLOSE);
    while (clean && !task.isCanceled()) {
      if (awaited.contains(Kind.CLOSE)) {
        Frame frame = inbox.poll(1, TimeUnit.SECONDS);
        if (frame != null) handle(frame);
      } else if (node.awaitExit(1)) return;
    }
    node.awaitExit(PATIENCE);
  }

  private void ask(Kind kind, String text) throws Exception {
    awaited.add(kind);
    node.send(new Frame(kind, text));
    await(kind);
  }

  private void await(Kind kind) throws Exception {
    while (awaited.contains(kind)) handle(inbox.take());
  }

  /** On the reading thread. */
  private void receive(Frame frame) {
    if (frame.kind == Kind.BOARD) {
      NodeProcess.startThread("board", () -> post(frame.text()));
      return;
    }
    inbox.add(frame);
    if (!scheduled.compareAndSet(false, true)) return;
    try {
      mailbox.execute(this::handleQueued, "frames from Node");
    } catch (RejectedExecutionException e) {
      // The task is closing, and reads what it still needs by itself.
    }
  }

  private void post(String note) {
    String task = environment.getJobVertexId() + "/" + environment.getTaskInfo().getIndexOfThisSubtask();
    String notes;
    try {
      notes = Board.post(environment.getGlobalAggregateManager(), task, note);
    } catch (IOException e) {
      // Node asks again. If the job manager is gone for good, Flink ends this task.
      notes = "[]";
    }
    node.send(new Frame(Kind.BOARD, notes));
  }

  /** No more than there are now, so that a busy source leaves room for checkpoints. */
  private void handleQueued() throws Exception {
    scheduled.set(false);
    for (int left = inbox.size(); left > 0 && !closed; left--) handle(inbox.remove());
  }

  private void handle(Frame frame) throws Exception {
    switch (frame.kind) {
      case RECORDS:
        // Once the chain has finished, only a branch that nothing listens to can still send.
        if (!drained && !closed) emit(frame.body);
        node.send(CREDIT);
        break;
      case CREDIT:
        credits++;
        break;
      case STATE:
        state.computeIfAbsent(Frame.field(frame.body, 0), at -> new ArrayList<>()).add(frame.body);
        break;
      case COUNTS:
        show(JobFiles.JSON.readTree(frame.body));
        break;
      case DONE:
        done.complete(null);
        break;
      case FAILED:
        NodeException failure = new NodeException(frame.text().substring(1));
        if (frame.body[0] == '+') throw failure;
        throw new SuppressRestartsException(failure);
      default:
        awaited.remove(frame.kind);
    }
  }

  private void emit(byte[] batch) {
    OutputTag<byte[]> tag = tags.computeIfAbsent(Frame.field(batch, 0), Main::tagFor);
    steps.lastEntry().getValue().output().collect(tag, new StreamRecord<>(batch));
  }

  private void show(JsonNode counts) {
    Counts.show(counts, steps);
    if (counts.get("watermark").isNumber() && !drained && !stopping && !closed) {
      Watermark watermark = new Watermark(counts.get("watermark").asLong());
      steps.lastEntry().getValue().output().emitWatermark(watermark);
    }
  }
}
