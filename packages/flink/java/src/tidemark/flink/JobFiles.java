package tidemark.flink;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.zip.ZipEntry;
import java.util.zip.ZipInputStream;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;

/** What the command has put into the jar beside these classes. */
final class JobFiles {
  static final ObjectMapper JSON = new ObjectMapper();

  private JobFiles() {}

  /** A JobDescription of description.ts. */
  static JsonNode description() throws IOException {
    try (InputStream in = open("job.json")) {
      return JSON.readTree(in);
    }
  }

  /** Unpacks the job's code and its dependencies. */
  static void unpackApp(Path into) throws IOException {
    try (ZipInputStream zip = new ZipInputStream(open("app.zip"))) {
      for (ZipEntry entry; (entry = zip.getNextEntry()) != null; ) {
        Path file = into.resolve(entry.getName()).normalize();
        if (!file.startsWith(into)) throw new IOException(entry + " lies outside the job.");
        Files.createDirectories(entry.isDirectory() ? file : file.getParent());
        if (!entry.isDirectory()) Files.copy(zip, file);
      }
    }
  }

  private static InputStream open(String name) throws IOException {
    InputStream in = JobFiles.class.getResourceAsStream("/tidemark/" + name);
    if (in == null) throw new IOException("The jar has no job. Submit one with tidemark run --flink.");
    return in;
  }
}
