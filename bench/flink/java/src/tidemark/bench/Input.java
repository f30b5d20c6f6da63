package tidemark.bench;

import java.util.StringJoiner;
import java.util.function.IntFunction;
import java.util.stream.IntStream;

/** The records, each a function of its index. tidemark/input.ts has the same arithmetic. */
public final class Input {
  static final int EVENTS_PER_MS = 10;
  static final int RULES = 16;
  private static final String[] STATES = {"AZ", "CA", "ID", "OR", "WA", "WY"};
  private static final String[] CHANNELS = {"web", "phone", "tablet", "partner"};
  private static final String[] WORDS = pool(10_000, Input::word);
  private static final String[] LINES = pool(16_384, Input::sentence);

  private Input() {}

  /** One of the three fields is set. */
  public static final class Event {
    public Person person;
    public Auction auction;
    public Bid bid;
  }

  public static final class Person {
    public int id;
    public String name;
    public String city;
    public String state;
  }

  public static final class Auction {
    public int id;
    public int seller;
    public int category;
  }

  public static final class Bid {
    public int auction;
    public int bidder;
    public int price;
    public long time;
    public String channel;
  }

  public static final class Rule {
    public int id;
    public String channel;
    public int least;
    public int most;
  }

  static String line(int index) {
    return LINES[random(index, 0) % LINES.length];
  }

  static Event event(int index) {
    int round = index / 50;
    int place = index % 50;
    int a = random(index, 1);
    int b = random(index, 2);
    Event event = new Event();
    if (place == 0) {
      Person person = new Person();
      person.id = round;
      person.name = WORDS[a % WORDS.length];
      person.city = WORDS[b % 100];
      person.state = STATES[(b >> 8) % STATES.length];
      event.person = person;
    } else if (place < 4) {
      Auction auction = new Auction();
      auction.id = round * 3 + place - 1;
      auction.seller = pick(round, 1000, 3, a);
      auction.category = 10 + b % 5;
      event.auction = auction;
    } else {
      Bid bid = new Bid();
      bid.auction = pick(round * 3 + 2, 100, 2, a);
      bid.bidder = pick(round, 1000, 3, b);
      bid.price = 100 + random(index, 3) % 1_000_000;
      bid.time = index / EVENTS_PER_MS;
      bid.channel = CHANNELS[(a >> 20) & 3];
      event.bid = bid;
    }
    return event;
  }

  static Rule rule(int id) {
    Rule rule = new Rule();
    rule.id = id;
    rule.channel = CHANNELS[id & 3];
    rule.least = id * 60_000;
    rule.most = rule.least + 25_000;
    return rule;
  }

  private static int pick(int newest, int active, int hotQuarters, int dice) {
    if ((dice & 3) < hotQuarters) return newest - newest % 100;
    return newest - (dice >> 2) % Math.min(newest + 1, active);
  }

  private static String word(int index) {
    StringBuilder word = new StringBuilder();
    for (int i = 0; i < 3 + index % 6; i++) word.append((char) ('a' + random(index, 4 + i) % 26));
    return word.toString();
  }

  private static String sentence(int index) {
    StringJoiner line = new StringJoiner(" ");
    for (int i = 0; i < 10; i++) {
      int among = 1 + random(index, 20 + i) % WORDS.length;
      line.add(WORDS[random(index, 30 + i) % among]);
    }
    return line.toString();
  }

  private static String[] pool(int size, IntFunction<String> make) {
    return IntStream.range(0, size).mapToObj(make).toArray(String[]::new);
  }

  private static int random(int index, int salt) {
    return Digest.mix(Digest.mix(salt, index), 1) >>> 2;
  }
}
