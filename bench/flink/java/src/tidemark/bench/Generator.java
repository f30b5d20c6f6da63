package tidemark.bench;

import java.io.Serializable;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.IntFunction;
import org.apache.flink.api.common.eventtime.Watermark;
import org.apache.flink.api.connector.source.Boundedness;
import org.apache.flink.api.connector.source.ReaderOutput;
import org.apache.flink.api.connector.source.Source;
import org.apache.flink.api.connector.source.SourceReader;
import org.apache.flink.api.connector.source.SourceReaderContext;
import org.apache.flink.api.connector.source.SplitEnumerator;
import org.apache.flink.api.connector.source.SplitEnumeratorContext;
import org.apache.flink.api.connector.source.lib.NumberSequenceSource;
import org.apache.flink.api.connector.source.lib.NumberSequenceSource.NumberSequenceSplit;
import org.apache.flink.api.connector.source.lib.util.IteratorSourceEnumerator;
import org.apache.flink.core.io.InputStatus;
import org.apache.flink.core.io.SimpleVersionedSerializer;

/**
 * A parallel source whose subtasks take blocks of indices in turn, with a watermark after each. It
 * stores its position, as any source would, but the benchmark never restores one.
 */
final class Generator<T> implements Source<T, NumberSequenceSplit, Collection<NumberSequenceSplit>> {
  static final int BLOCK = 1000;
  private static final long serialVersionUID = 1L;
  private static final NumberSequenceSource SERIALIZERS = new NumberSequenceSource(0, 0);
  private final Run run = Run.current;
  private final Maker<T> make;
  private final boolean timed;

  interface Maker<T> extends IntFunction<T>, Serializable {}

  Generator(Maker<T> make, boolean timed) {
    this.make = make;
    this.timed = timed;
  }

  @Override
  public Boundedness getBoundedness() {
    return Boundedness.BOUNDED;
  }

  @Override
  public SourceReader<T, NumberSequenceSplit> createReader(SourceReaderContext context) {
    return new Reader(context.getIndexOfSubtask(), context.currentParallelism());
  }

  @Override
  public SplitEnumerator<NumberSequenceSplit, Collection<NumberSequenceSplit>> createEnumerator(
      SplitEnumeratorContext<NumberSequenceSplit> context) {
    return new IteratorSourceEnumerator<>(context, List.of());
  }

  @Override
  public SplitEnumerator<NumberSequenceSplit, Collection<NumberSequenceSplit>> restoreEnumerator(
      SplitEnumeratorContext<NumberSequenceSplit> context, Collection<NumberSequenceSplit> splits) {
    throw new UnsupportedOperationException("A run that has failed is no measurement.");
  }

  @Override
  public SimpleVersionedSerializer<NumberSequenceSplit> getSplitSerializer() {
    return SERIALIZERS.getSplitSerializer();
  }

  @Override
  public SimpleVersionedSerializer<Collection<NumberSequenceSplit>>
      getEnumeratorCheckpointSerializer() {
    return SERIALIZERS.getEnumeratorCheckpointSerializer();
  }

  private final class Reader implements SourceReader<T, NumberSequenceSplit> {
    private final int stride;
    private int from;
    private CompletableFuture<Void> available = run.ready;

    Reader(int subtask, int parallelism) {
      from = subtask * BLOCK;
      stride = parallelism * BLOCK;
    }

    @Override
    public InputStatus pollNext(ReaderOutput<T> output) {
      if (!available.isDone()) return InputStatus.NOTHING_AVAILABLE;
      if (from < stride) {
        if (!run.mayBegin()) return pause();
        run.begin();
      }
      if (from >= run.size) return InputStatus.END_OF_INPUT;
      if (run.rate > 0 && run.overdue(from) < 0) return pause();
      int to = Math.min(from + BLOCK, run.size);
      for (int i = from; i < to; i++) {
        if (timed) output.collect(make.apply(i), i / Input.EVENTS_PER_MS);
        else output.collect(make.apply(i));
      }
      if (timed) output.emitWatermark(new Watermark(to / Input.EVENTS_PER_MS - 2));
      from += stride;
      return InputStatus.MORE_AVAILABLE;
    }

    private InputStatus pause() {
      available = new CompletableFuture<Void>().completeOnTimeout(null, 1, TimeUnit.MILLISECONDS);
      return InputStatus.NOTHING_AVAILABLE;
    }

    @Override
    public CompletableFuture<Void> isAvailable() {
      return available;
    }

    @Override
    public List<NumberSequenceSplit> snapshotState(long checkpoint) {
      return List.of(new NumberSequenceSplit("position", from, Integer.MAX_VALUE));
    }

    @Override
    public void start() {}

    @Override
    public void addSplits(List<NumberSequenceSplit> splits) {}

    @Override
    public void notifyNoMoreSplits() {}

    @Override
    public void close() {}
  }
}
