package tidemark.conformance;

import java.util.ArrayList;
import java.util.List;
import org.apache.flink.api.common.typeutils.TypeSerializer;
import org.apache.flink.runtime.event.WatermarkEvent;
import org.apache.flink.streaming.api.operators.Output;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.LatencyMarker;
import org.apache.flink.streaming.runtime.streamrecord.RecordAttributes;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.streaming.runtime.watermarkstatus.WatermarkStatus;
import org.apache.flink.util.OutputTag;

/** The output of a source or operator. It hands each element on at once, to every edge. */
class Outlet implements Output<StreamRecord<Object>> {
  private record Channel(OutputTag<?> tag, Inlet inlet, int index, TypeSerializer<Object> copier) {}

  Inlet.Action beforeLastWatermark = () -> {};
  private final List<Channel> channels = new ArrayList<>();

  @SuppressWarnings("unchecked")
  void connect(OutputTag<?> tag, Inlet inlet, int index, TypeSerializer<?> copier) {
    channels.add(new Channel(tag, inlet, index, (TypeSerializer<Object>) copier));
  }

  void end() throws Exception {
    for (Channel channel : channels) channel.inlet.channelEnded.run();
  }

  @Override
  public void collect(StreamRecord<Object> record) {
    collect(null, record);
  }

  @Override
  public <X> void collect(OutputTag<X> tag, StreamRecord<X> record) {
    for (Channel to : channels) {
      if (tag == null ? to.tag != null : !tag.equals(to.tag)) continue;
      StreamRecord<Object> copy = new StreamRecord<>(to.copier.copy(record.getValue()));
      if (record.hasTimestamp()) copy.setTimestamp(record.getTimestamp());
      unchecked(() -> to.inlet.emitRecord(copy));
    }
  }

  @Override
  public void emitWatermark(Watermark watermark) {
    if (watermark.equals(Watermark.MAX_WATERMARK)) unchecked(beforeLastWatermark);
    for (Channel to : channels) {
      unchecked(() -> to.inlet.valve.inputWatermark(watermark, to.index, to.inlet));
    }
  }

  @Override
  public void emitWatermarkStatus(WatermarkStatus status) {
    for (Channel to : channels) {
      unchecked(() -> to.inlet.valve.inputWatermarkStatus(status, to.index, to.inlet));
    }
  }

  @Override
  public void emitLatencyMarker(LatencyMarker marker) {}

  @Override
  public void emitRecordAttributes(RecordAttributes attributes) {}

  @Override
  public void emitWatermark(WatermarkEvent event) {}

  @Override
  public void close() {}

  private static void unchecked(Inlet.Action action) {
    try {
      action.run();
    } catch (Exception cause) {
      throw new IllegalStateException(cause);
    }
  }
}
