package tidemark.conformance;

import org.apache.flink.runtime.event.WatermarkEvent;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.operators.StreamOperator;
import org.apache.flink.streaming.api.operators.TwoInputStreamOperator;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.io.PushingAsyncDataInput;
import org.apache.flink.streaming.runtime.streamrecord.LatencyMarker;
import org.apache.flink.streaming.runtime.streamrecord.RecordAttributes;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.streaming.runtime.watermarkstatus.StatusWatermarkValve;
import org.apache.flink.streaming.runtime.watermarkstatus.WatermarkStatus;

/** One input of an operator: Flink's valve over its channels, as in a network input. */
final class Inlet implements PushingAsyncDataInput.DataOutput<Object> {
  /** Something to do that may fail. */
  interface Action {
    void run() throws Exception;
  }

  final StatusWatermarkValve valve;
  final Action channelEnded;
  private final StreamOperator<Object> operator;
  private final int number;
  private final Trace trace;

  Inlet(
      StreamOperator<Object> operator, int number, int channels, Trace trace, Action channelEnded) {
    this.operator = operator;
    this.number = number;
    this.trace = trace;
    this.channelEnded = channelEnded;
    valve = new StatusWatermarkValve(channels);
  }

  @Override
  public void emitRecord(StreamRecord<Object> record) throws Exception {
    if (number == 2) operator.setKeyContextElement2(record);
    else operator.setKeyContextElement1(record);
    if (number == 0) one().processElement(record);
    else if (number == 1) two().processElement1(record);
    else two().processElement2(record);
  }

  @Override
  public void emitWatermark(Watermark watermark) throws Exception {
    if (number == 0) one().processWatermark(watermark);
    else if (number == 1) two().processWatermark1(watermark);
    else two().processWatermark2(watermark);
    trace.closeTie();
  }

  @Override
  public void emitWatermarkStatus(WatermarkStatus status) throws Exception {
    if (number == 0) one().processWatermarkStatus(status);
    else if (number == 1) two().processWatermarkStatus1(status);
    else two().processWatermarkStatus2(status);
    trace.closeTie();
  }

  @Override
  public void emitLatencyMarker(LatencyMarker marker) {}

  @Override
  public void emitRecordAttributes(RecordAttributes attributes) {}

  @Override
  public void emitWatermark(WatermarkEvent event) {}

  @SuppressWarnings("unchecked")
  private OneInputStreamOperator<Object, Object> one() {
    return (OneInputStreamOperator<Object, Object>) operator;
  }

  @SuppressWarnings("unchecked")
  private TwoInputStreamOperator<Object, Object, Object> two() {
    return (TwoInputStreamOperator<Object, Object, Object>) operator;
  }
}
