package tidemark.conformance;

import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;

/** The record of every scenario. Its fields are public so that Flink can aggregate them by name. */
public final class Event {
  public String id;
  public String key;
  public long value;
  public long time;
  public String does;

  public Event() {}

  Event(String id, String key, long value, long time, String does) {
    this.id = id;
    this.key = key;
    this.value = value;
    this.time = time;
    this.does = does;
  }

  static Event from(JsonNode json) {
    return new Event(
        json.get("id").asText(),
        json.get("key").asText(),
        json.get("value").asLong(),
        json.get("time").asLong(),
        json.path("does").asText());
  }

  /** Adds the values and joins the ids, so that the result shows the order of the calls. */
  Event plus(Event other) {
    return new Event(id + other.id, key, value + other.value, time, does);
  }

  @Override
  public String toString() {
    return key + ":" + id + "=" + value;
  }
}
