package tidemark.flink;

import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.Closeable;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.File;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketTimeoutException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.util.UUID;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.flink.util.IOUtils;

/**
 * A Node process, and frames to and from it over loopback. Each direction has a thread, so that
 * the task never waits where it cannot be interrupted. Credits bound what is queued. The process
 * kills itself once its standard input closes, as it does when this JVM dies.
 */
final class NodeProcess implements Closeable {
  private static final int BUFFER = 1 << 16;
  /** How Node names what it dies of, when the job's module throws or the heap is full. */
  private static final Pattern ERROR = Pattern.compile("(?m)^(\\w*Error|FATAL ERROR)\\b.*: .*");
  private final BlockingQueue<Frame> outgoing = new LinkedBlockingQueue<>();
  private final String token = UUID.randomUUID().toString();
  private final ServerSocket server;
  private final Process process;
  private final LineCopier stdout;
  private final LineCopier stderr;
  private volatile Socket socket;
  private volatile Thread writer;

  /** {@code receive} is called on another thread, and last with a failure that says how it ended. */
  NodeProcess(Path app, File directory, Consumer<Frame> receive) throws IOException, NodeException {
    InetAddress loopback = InetAddress.getLoopbackAddress();
    server = new ServerSocket(0, 8, loopback);
    ProcessBuilder builder =
        new ProcessBuilder("node", "--enable-source-maps", app.resolve("main.mjs").toString());
    String address = loopback.getHostAddress() + " " + server.getLocalPort() + " " + token;
    builder.environment().put("TIDEMARK_TASK", address);
    if (directory.isDirectory()) builder.directory(directory);
    try {
      process = builder.start();
    } catch (IOException e) {
      server.close();
      throw new NodeException(
          "The task manager could not start Node: " + e.getMessage()
              + ". Put Node 20.19 or later on its PATH. [NODE_NOT_FOUND]");
    }
    stdout = new LineCopier(process.getInputStream(), System.out);
    stderr = new LineCopier(process.getErrorStream(), System.err);
    startThread("reader", () -> read(receive));
  }

  static Thread startThread(String role, Runnable work) {
    Thread thread = new Thread(work, "Tidemark " + role);
    thread.setDaemon(true);
    thread.start();
    return thread;
  }

  void send(Frame frame) {
    outgoing.add(frame);
  }

  /** Returns whether the process has ended in time, and all that it printed is passed on. */
  boolean awaitExit(long seconds) throws InterruptedException {
    return process.waitFor(seconds, TimeUnit.SECONDS)
        && (stdout.await(seconds) & stderr.await(seconds));
  }

  @Override
  public void close() {
    process.toHandle().destroyForcibly();
    IOUtils.closeAllQuietly(process.getOutputStream(), server, socket);
    if (writer != null) writer.interrupt();
  }

  private void read(Consumer<Frame> receive) {
    try {
      DataInputStream in = accept();
      writer = startThread("writer", this::write);
      while (true) receive.accept(Frame.read(in));
    } catch (IOException | RuntimeException | OutOfMemoryError e) {
      receive.accept(new Frame(Frame.Kind.FAILED, "+" + explainEnd(e)));
    } finally {
      close();
    }
  }

  /** Any local process can connect, so only the one that knows the token is heard. */
  private DataInputStream accept() throws IOException {
    byte[] expected = token.getBytes(StandardCharsets.US_ASCII);
    try (ServerSocket listening = server) {
      listening.setSoTimeout(100);
      while (process.isAlive()) {
        try {
          socket = listening.accept();
          socket.setSoTimeout(10_000);
          if (MessageDigest.isEqual(socket.getInputStream().readNBytes(expected.length), expected)) {
            socket.setSoTimeout(0);
            socket.setTcpNoDelay(true);
            return new DataInputStream(new BufferedInputStream(socket.getInputStream(), BUFFER));
          }
        } catch (SocketTimeoutException e) {
          // It is still loading, or has died.
        }
        IOUtils.closeQuietly(socket);
      }
    }
    throw new IOException("It never connected.");
  }

  private void write() {
    try {
      var out = new DataOutputStream(new BufferedOutputStream(socket.getOutputStream(), BUFFER));
      while (true) {
        outgoing.take().write(out);
        if (outgoing.isEmpty()) out.flush();
      }
    } catch (IOException | InterruptedException e) {
      // The reader meets the same end, and reports it.
    }
  }

  private String explainEnd(Throwable cause) {
    try {
      awaitExit(2);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
    String how =
        process.isAlive() ? "was lost (" + cause + ")" : "ended with code " + process.exitValue();
    String printed = stderr.recent();
    String last = "";
    for (Matcher error = ERROR.matcher(printed); error.find(); )
      last = " The last error that it printed: " + error.group();
    return "The task's Node process " + how + " before its work was done." + last
        + " [WORKER_FAILED]\n" + printed;
  }
}
