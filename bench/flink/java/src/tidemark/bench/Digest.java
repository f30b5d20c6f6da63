package tidemark.bench;

import java.io.IOException;
import java.io.Serializable;
import java.util.function.ToIntFunction;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.WriterInitContext;

/** A sink that counts its records and adds up their hashes, so that order does not matter. */
final class Digest<T> implements Sink<T> {
  private static final long serialVersionUID = 1L;
  private final Run run = Run.current;
  private final Hash<T> hash;

  interface Hash<T> extends ToIntFunction<T>, Serializable {}

  Digest(Hash<T> hash) {
    this.hash = hash;
  }

  static int mix(int hash, int value) {
    int product = (hash * 31 + value) * 0x9e3779b1;
    return product ^ (product >>> 15);
  }

  static int mix(int a, int b, int c) {
    return mix(mix(a, b), c);
  }

  static int text(String text) {
    int hash = 0;
    for (int i = 0; i < text.length(); i++) hash = hash * 31 + text.charAt(i);
    return hash;
  }

  @Override
  public SinkWriter<T> createWriter(WriterInitContext context) {
    return new SinkWriter<>() {
      private long count;
      private int sum;
      private int checkpoints;

      @Override
      public void write(T value, Context ignored) {
        count++;
        sum += hash.applyAsInt(value);
      }

      @Override
      public void flush(boolean last) throws IOException {
        if (last) run.end(count, sum, checkpoints);
        else checkpoints++;
      }

      @Override
      public void close() {}
    };
  }
}
