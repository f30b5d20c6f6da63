package tidemark.flink;

import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.apache.flink.api.common.operators.MailboxExecutor;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.runtime.checkpoint.CheckpointOptions;
import org.apache.flink.runtime.state.CheckpointStreamFactory;
import org.apache.flink.runtime.state.KeyGroupStatePartitionStreamProvider;
import org.apache.flink.runtime.state.StateInitializationContext;
import org.apache.flink.runtime.state.StateSnapshotContext;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.AbstractStreamOperatorFactory;
import org.apache.flink.streaming.api.operators.ChainingStrategy;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperatorFactory;
import org.apache.flink.streaming.api.operators.OperatorSnapshotFutures;
import org.apache.flink.streaming.api.operators.Output;
import org.apache.flink.streaming.api.operators.StreamOperator;
import org.apache.flink.streaming.api.operators.StreamOperatorParameters;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;

/**
 * Stands in Flink for one operator that runs in Node: it bears its name and keeps its state, under
 * its uid, so that state outlasts a change of chains. The first of a chain also drives the host.
 */
final class Step extends AbstractStreamOperator<byte[]>
    implements OneInputStreamOperator<byte[], byte[]> {
  private static final long serialVersionUID = 1L;
  /** In place of a key group: all that a subtask stores without a key. Every subtask gets each. */
  private static final int UNKEYED = -1;

  private final Factory place;
  private final transient MailboxExecutor mailbox;
  private final transient ChainHost host;
  private transient ListState<byte[]> unkeyed;

  private Step(StreamOperatorParameters<byte[]> parameters, Factory place) {
    super(parameters);
    this.place = place;
    mailbox = parameters.getMailboxExecutor();
    host = ChainHost.of(getMetricGroup());
  }

  Output<StreamRecord<byte[]>> output() {
    return output;
  }

  @Override
  public void initializeState(StateInitializationContext context) throws Exception {
    var descriptor = new ListStateDescriptor<>("tidemark", Main.BYTES);
    unkeyed = context.getOperatorStateStore().getUnionListState(descriptor);
    List<Frame> restored = new ArrayList<>();
    for (byte[] bytes : unkeyed.get()) restored.add(Frame.state(place.position, UNKEYED, bytes));
    unkeyed.clear();
    for (KeyGroupStatePartitionStreamProvider group : context.getRawKeyedStateInputs()) {
      DataInputStream in = new DataInputStream(group.getStream());
      byte[] bytes = new byte[in.readInt()];
      in.readFully(bytes);
      restored.add(Frame.state(place.position, group.getKeyGroupId(), bytes));
    }
    host.join(place.position, this, restored);
  }

  /** Flink opens a chain from its end, so the first step finds all others there. */
  @Override
  public void open() throws Exception {
    if (place.position == 0) host.open(place.chain, mailbox);
  }

  @Override
  public void processElement(StreamRecord<byte[]> batch) throws Exception {
    host.deliver(batch.getValue());
  }

  /** Flink's watermarks are for display. Those that count travel in the batches. */
  @Override
  public void processWatermark(Watermark watermark) {}

  @Override
  public void prepareSnapshotPreBarrier(long checkpoint) throws Exception {
    if (place.position == 0) host.passBarrier(checkpoint);
  }

  @Override
  public OperatorSnapshotFutures snapshotState(
      long checkpoint, long time, CheckpointOptions options, CheckpointStreamFactory streams)
      throws Exception {
    host.awaitSnapshot();
    // With nothing under its uid, a stateless step can come and go between runs.
    if (!place.stateful) return new OperatorSnapshotFutures();
    return super.snapshotState(checkpoint, time, options, streams);
  }

  @Override
  public void snapshotState(StateSnapshotContext context) throws Exception {
    unkeyed.clear();
    for (byte[] piece : host.takeState(place.position)) {
      int group = Frame.field(piece, 1);
      if (group == UNKEYED) unkeyed.add(Arrays.copyOfRange(piece, 8, piece.length));
      else {
        context.getRawKeyedOperatorStateOutput().startNewKeyGroup(group);
        DataOutputStream out = new DataOutputStream(context.getRawKeyedOperatorStateOutput());
        out.writeInt(piece.length - 8);
        out.write(piece, 8, piece.length - 8);
      }
    }
  }

  /** Flink tells a chain from its end, so the first step is the last to hear. */
  @Override
  public void notifyCheckpointComplete(long checkpoint) throws Exception {
    super.notifyCheckpointComplete(checkpoint);
    if (place.position == 0) host.complete(checkpoint);
  }

  @Override
  public void finish() throws Exception {
    if (place.position == 0) host.drain();
  }

  @Override
  public void close() throws Exception {
    try {
      host.close();
    } finally {
      super.close();
    }
  }

  @Override
  protected boolean isUsingCustomRawKeyedState() {
    return true;
  }

  @Override
  public void setCurrentKey(Object key) {}

  static final class Factory extends AbstractStreamOperatorFactory<byte[]>
      implements OneInputStreamOperatorFactory<byte[], byte[]> {
    private static final long serialVersionUID = 1L;
    private final int chain;
    private final int position;
    private final boolean stateful;

    Factory(int chain, int position, boolean stateful) {
      this.chain = chain;
      this.position = position;
      this.stateful = stateful;
      setChainingStrategy(ChainingStrategy.ALWAYS);
    }

    @Override
    @SuppressWarnings("unchecked")
    public <T extends StreamOperator<byte[]>> T createStreamOperator(
        StreamOperatorParameters<byte[]> parameters) {
      return (T) new Step(parameters, this);
    }

    @Override
    public Class<Step> getStreamOperatorClass(ClassLoader loader) {
      return Step.class;
    }
  }
}
