package tidemark.flink;

import java.io.File;
import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.HashMap;
import java.util.Map;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.runtime.minicluster.MiniClusterConfiguration;
import org.slf4j.LoggerFactory;
import org.slf4j.MDC;

/**
 * The cluster of {@code --flink local}. Its arguments are a scratch directory and the number of
 * slots. It writes the URL of its REST endpoint to the file {@code address} there, and lives until
 * its standard input closes, which happens however its parent ends.
 */
public final class LocalCluster {
  private static final String LOOPBACK = "127.0.0.1";

  private LocalCluster() {}

  public static void main(String[] args) throws IOException {
    Path scratch = Path.of(args[0]);
    silenceLogging();
    new Thread(() -> start(scratch, Integer.parseInt(args[1])), "start").start();
    System.in.transferTo(OutputStream.nullOutputStream());
    halt(scratch, 0);
  }

  private static void start(Path scratch, int slots) {
    try {
      MiniCluster cluster =
          new MiniCluster(
              new MiniClusterConfiguration.Builder()
                  .setConfiguration(configuration(slots))
                  .setNumTaskManagers(1)
                  .setNumSlotsPerTaskManager(slots)
                  .setCommonBindAddress(LOOPBACK)
                  .build());
      cluster.start();
      Path draft = Files.writeString(scratch.resolve("draft"), "" + cluster.getRestAddress().get());
      Files.move(draft, scratch.resolve("address"), StandardCopyOption.ATOMIC_MOVE);
    } catch (Throwable error) {
      error.printStackTrace();
      halt(scratch, 1);
    }
  }

  private static Configuration configuration(int slots) {
    Map<String, String> settings = new HashMap<>();
    for (String key :
        new String[] {
          "rest.address",
          "rest.bind-address",
          "jobmanager.rpc.address",
          "jobmanager.bind-host",
          "taskmanager.host",
          "taskmanager.bind-host"
        }) {
      settings.put(key, LOOPBACK);
    }
    settings.put("rest.bind-port", "0");
    settings.put("web.submit.enable", "true");
    // The REST endpoint answers from a cache of this age.
    settings.put("web.refresh-interval", "200 ms");
    // An exchange needs buffers for each pair of subtasks.
    settings.put("taskmanager.memory.network.min", (64 + slots * slots / 2) + " mb");
    settings.put("taskmanager.memory.network.max", (64 + slots * slots / 2) + " mb");
    // Within one process, a missed heartbeat means only that the machine slept.
    settings.put("heartbeat.timeout", "365 d");
    return Configuration.fromMap(settings);
  }

  /** Without a logging back end, SLF4J complains on standard error when it is first used. */
  private static void silenceLogging() {
    PrintStream err = System.err;
    System.setErr(new PrintStream(OutputStream.nullOutputStream()));
    LoggerFactory.getILoggerFactory();
    MDC.getMDCAdapter();
    System.setErr(err);
  }

  /** Flink's orderly shutdown takes seconds, and has nothing to save. */
  private static void halt(Path scratch, int code) {
    remove(scratch.toFile());
    ProcessHandle.current().children().forEach(ProcessHandle::destroyForcibly);
    Runtime.getRuntime().halt(code);
  }

  private static void remove(File file) {
    File[] children = Files.isSymbolicLink(file.toPath()) ? null : file.listFiles();
    if (children != null) for (File child : children) remove(child);
    file.delete();
  }
}
