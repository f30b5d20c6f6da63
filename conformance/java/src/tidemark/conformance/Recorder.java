package tidemark.conformance;

import java.util.Map;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;

/**
 * Ends an output. It reports to a static listener, as Flink copies operators by serializing them.
 */
final class Recorder extends AbstractStreamOperator<String>
    implements OneInputStreamOperator<String, String> {
  private static final long serialVersionUID = 1L;

  /** Hears what reaches each output. */
  interface Listener {
    void record(String output, String line);

    default void watermark(String output, String line) {}

    /** What follows is tied with the other lanes of this step, until the lane is null. */
    default void enterLane(String lane) {}
  }

  static volatile Listener listener;
  private final String name;

  private Recorder(String name) {
    this.name = name;
  }

  static void attach(Map<String, DataStream<String>> outputs) {
    outputs.forEach((name, stream) -> stream.transform(name, Types.STRING, new Recorder(name)));
  }

  @Override
  public void processElement(StreamRecord<String> record) {
    listener.record(name, Text.record(record));
  }

  @Override
  public void processWatermark(Watermark watermark) {
    listener.watermark(name, "W " + Text.of(watermark.getTimestamp()));
  }
}
