package tidemark.flink;

/** A failure in a Node process. Its message holds the stack that matters, so it has no Java one. */
public final class NodeException extends Exception {
  private static final long serialVersionUID = 1L;

  NodeException(String message) {
    super(message, null, true, false);
  }
}
