package tidemark.conformance;

import java.util.stream.Collectors;
import java.util.stream.StreamSupport;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;

/** Writes values as the TypeScript side does. */
final class Text {
  private Text() {}

  /** Flink's 64-bit limits are Tidemark's infinities, and its null is undefined. */
  static String of(Object value) {
    if (value == null) return "-";
    if (value.equals(Long.MAX_VALUE)) return "Infinity";
    if (value.equals(Long.MIN_VALUE)) return "-Infinity";
    return value.toString();
  }

  static String record(StreamRecord<?> record) {
    return record.getValue() + " @" + timestamp(record.getTimestamp());
  }

  /** Flink gives a missing timestamp as null in some places, and as the least long in others. */
  static String timestamp(Long timestamp) {
    return timestamp == null || timestamp == Long.MIN_VALUE ? "-" : of(timestamp);
  }

  static String list(Iterable<?> items) {
    return StreamSupport.stream(items.spliterator(), false)
        .map(Text::of)
        .collect(Collectors.joining(",", "[", "]"));
  }

  static String sortedList(Iterable<?> items) {
    return list(StreamSupport.stream(items.spliterator(), false).map(Text::of).sorted().toList());
  }

  /** The letters in order, where Flink promises none. */
  static String letters(String ids, boolean ordered) {
    if (ordered) return ids;
    return ids.chars().sorted().mapToObj(Character::toString).collect(Collectors.joining());
  }
}
