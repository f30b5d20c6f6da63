package tidemark.bench;

import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/** Prints the running count of each word that the given local port sends. */
final class SocketWordCount {
  private SocketWordCount() {}

  public static void main(String[] args) throws Exception {
    var env = StreamExecutionEnvironment.createLocalEnvironment(1, Main.configuration());
    Jobs.countWords(env.socketTextStream(Main.LOOPBACK, Integer.parseInt(args[0])))
        .map(w -> w.f0 + " " + w.f1)
        .print();
    env.execute();
  }
}
