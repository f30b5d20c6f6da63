package tidemark.flink;

import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;

/** A message between a task and its Node process. host/link.ts says what each kind means. */
final class Frame {
  enum Kind {
    RECORDS,
    CREDIT,
    STATE,
    BOARD,
    START,
    OPEN,
    BARRIER,
    SNAPSHOT,
    COMPLETE,
    DRAIN,
    CLOSE,
    COUNTS,
    DONE,
    FAILED
  }

  private static final Kind[] KINDS = Kind.values();
  final Kind kind;
  final byte[] body;

  Frame(Kind kind, byte[] body) {
    this.kind = kind;
    this.body = body;
  }

  Frame(Kind kind, String text) {
    this(kind, text.getBytes(StandardCharsets.UTF_8));
  }

  /** A piece of the state of the operator at a position in the chain. */
  static Frame state(int position, int group, byte[] bytes) {
    ByteBuffer body = ByteBuffer.allocate(8 + bytes.length).putInt(position).putInt(group);
    return new Frame(Kind.STATE, body.put(bytes).array());
  }

  static Frame read(DataInputStream in) throws IOException {
    Kind kind = KINDS[in.readUnsignedByte()];
    byte[] body = new byte[in.readInt()];
    in.readFully(body);
    return new Frame(kind, body);
  }

  /** The integer at an index, counted in integers. */
  static int field(byte[] body, int index) {
    return ByteBuffer.wrap(body).getInt(4 * index);
  }

  void write(DataOutputStream out) throws IOException {
    out.writeByte(kind.ordinal());
    out.writeInt(body.length);
    out.write(body);
  }

  String text() {
    return new String(body, StandardCharsets.UTF_8);
  }
}
