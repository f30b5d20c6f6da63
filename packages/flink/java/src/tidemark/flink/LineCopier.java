package tidemark.flink;

import java.io.IOException;
import java.io.InputStream;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;

/** Passes on a process's output in whole lines, so that those of several processes do not mix. */
final class LineCopier {
  private static final int LONGEST_LINE = 1 << 20;
  private static final int RECENT = 4000;
  private final Thread thread;
  private volatile String recent = "";
  /** Odd while the copier writes, and even while it reads. */
  private volatile long steps;

  LineCopier(InputStream from, PrintStream to) {
    thread = NodeProcess.startThread("output", () -> copy(from, to));
  }

  /** The end of what has been copied. */
  String recent() {
    return recent;
  }

  /**
   * Returns whether all that an ended process wrote is passed on. A child that it has left may keep
   * the pipe open for ever, so it is enough that the copier has caught up and waits for more.
   */
  boolean await(long seconds) throws InterruptedException {
    for (long looks = 0, quiet = 0; looks < 20 * seconds; looks++) {
      long before = steps;
      thread.join(50);
      if (before == steps && before % 2 == 0) quiet++;
      if (!thread.isAlive() || quiet == 10) return true;
    }
    return false;
  }

  private void copy(InputStream from, PrintStream to) {
    byte[] buffer = new byte[LONGEST_LINE];
    int held = 0;
    try (InputStream in = from) {
      for (int read; (read = in.read(buffer, held, buffer.length - held)) >= 0; ) {
        held += read;
        int whole = held;
        while (whole > 0 && buffer[whole - 1] != '\n') whole--;
        if (whole == 0 && held == buffer.length) whole = held;
        pass(buffer, whole, to);
        held -= whole;
        System.arraycopy(buffer, whole, buffer, 0, held);
      }
    } catch (IOException e) {
      // The process has been killed.
    }
    pass(buffer, held, to);
  }

  private void pass(byte[] buffer, int length, PrintStream to) {
    steps++;
    to.write(buffer, 0, length);
    to.flush();
    steps++;
    int start = Math.max(0, length - RECENT);
    String text = recent + new String(buffer, start, length - start, StandardCharsets.UTF_8);
    recent = text.substring(Math.max(0, text.length() - RECENT));
  }
}
