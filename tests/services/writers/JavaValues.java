import java.io.*;
import java.lang.reflect.*;
import java.math.*;
import java.sql.Timestamp;
import java.time.*;
import java.util.*;
import java.util.concurrent.*;
import java.util.concurrent.atomic.*;
import java.util.stream.*;

/** Prints one line for each value: its name, its object stream in base64, and the JSON that it should read as. */
public class JavaValues {
  enum Level { LOW, HIGH { @Override public String toString() { return "other"; } } }
  record Point(int x, Level level, String __proto__) implements Serializable {}
  static class Base implements Serializable { int id = 1; String note = "base"; }
  static class Derived extends Base {
    int id = 2; byte b = -1; char c = 'é'; short s = -2; long l = Long.MIN_VALUE; float f = 0.1f; boolean z = true;
    transient int skipped = 9;
  }
  static class Node implements Serializable { Object next; Node(Object next) { this.next = next; } }
  static class Extra implements Serializable {
    int kept = 1;
    private void writeObject(ObjectOutputStream out) throws IOException {
      out.defaultWriteObject();
      out.write(new byte[3000]);
      out.writeObject("after");
    }
  }
  static class Fieldless implements Serializable {
    int unwritten = 5; String text = "t";
    private void writeObject(ObjectOutputStream out) throws IOException { out.writeInt(unwritten); out.writeObject(text); }
  }
  public static class External implements Externalizable {
    public void writeExternal(ObjectOutput out) throws IOException { out.writeByte(7); out.writeObject(8); }
    public void readExternal(ObjectInput in) {}
  }
  static class Handler implements InvocationHandler, Serializable {
    int calls = 3;
    public Object invoke(Object proxy, Method method, Object[] args) { return null; }
  }
  static class Names extends ArrayList<String> { Names() { add("a"); } }

  static String quote(String text) {
    return text.chars().mapToObj(c -> c < 127 && c > 34 && c != '\\' ? "" + (char) c : String.format("\\u%04x", c))
        .collect(Collectors.joining("", "\"", "\""));
  }

  static String json(Object value) {
    if (value == null || value instanceof Number || value instanceof Boolean) return String.valueOf(value);
    if (value instanceof Enum<?> constant) return quote(constant.name());
    if (value instanceof Collection<?> items) {
      return items.stream().map(JavaValues::json).collect(Collectors.joining(",", "[", "]"));
    }
    if (value instanceof Map<?, ?> map) {
      return map.entrySet().stream().map(entry -> quote("" + entry.getKey()) + ":" + json(entry.getValue()))
          .collect(Collectors.joining(",", "{", "}"));
    }
    return quote(value.toString());
  }

  static void print(String name, ByteArrayOutputStream bytes, String json) {
    System.out.println(name + "\t" + Base64.getEncoder().encodeToString(bytes.toByteArray()) + "\t" + json.replace('\'', '"'));
  }

  static void emit(String name, Object value, String json) throws IOException {
    var bytes = new ByteArrayOutputStream();
    try (var out = new ObjectOutputStream(bytes)) { out.writeObject(value); } catch (NotSerializableException kept) {}
    print(name, bytes, json);
  }

  static void each(Object... values) throws IOException {
    for (Object value : values) emit(value == null ? "null" : value.getClass().getName(), value, json(value));
  }

  public static void main(String[] args) throws IOException {
    each(null, "", "\ufeffa\0é€\ud83d\udeb2\ud800", "x".repeat(70000), "é".repeat(40000), true, 'c', (byte) -3, (short) 4,
        5, Long.MAX_VALUE, -9007199254740993L, 1.1f, 1e-300, Level.HIGH, new StringBuilder("ab"), new AtomicLong(4),
        BigInteger.ZERO, BigInteger.TEN.pow(40).negate(), new BigDecimal("1E+3"), new BigDecimal("0.00"),
        java.net.URI.create("a:b"), Currency.getInstance("EUR"), Instant.MIN, Instant.MAX, Instant.EPOCH, LocalDate.MIN,
        LocalDate.of(-1, 2, 3), LocalTime.MIDNIGHT, LocalTime.of(1, 2), LocalTime.of(1, 0, 3), LocalDateTime.MAX,
        ZoneId.of("Europe/Oslo"), ZoneOffset.ofTotalSeconds(-3723), OffsetTime.MAX, OffsetDateTime.MIN, Year.of(7),
        ZonedDateTime.parse("2024-03-31T03:00+02:00[Europe/Oslo]"), ZonedDateTime.parse("2024-03-31T03:00Z"),
        YearMonth.of(12345, 6), MonthDay.of(2, 29), Period.ZERO, Period.of(1, 0, -3), Duration.ZERO, Duration.ofMillis(-1),
        Duration.ofSeconds(-60, 1), Duration.ofHours(10), Duration.ofSeconds(Long.MAX_VALUE, 5));
    var random = new Random(1);
    for (int turn = 0; turn < 60; turn++) {
      long wide = random.nextLong() >> turn;
      each(wide, BigDecimal.valueOf(wide, random.nextInt(40) - 10), new UUID(wide, random.nextLong()),
          Instant.ofEpochSecond(wide >> 10, random.nextInt(1000) * (int) Math.pow(10, turn % 7)), Duration.ofNanos(wide));
    }
    var list = List.of(3, 1, 2);
    var map = new HashMap<>(Map.of("a", 1, "__proto__", 2));
    each(list, List.of(), Set.of(1), map, Map.copyOf(map), Stream.of(1, null).toList(), new ArrayList<>(list), new Names(),
        new ArrayList<>(), new LinkedList<>(list), new ArrayDeque<>(list), new Vector<>(list), new Stack<>(),
        new PriorityQueue<>(list), Arrays.asList(1, null), new HashSet<>(list), new LinkedHashSet<>(list), new TreeSet<>(list),
        EnumSet.allOf(Level.class), new EnumMap<>(Map.of(Level.LOW, 1)), new HashMap<>(), new LinkedHashMap<>(map),
        new TreeMap<>(map), new Hashtable<>(map), new IdentityHashMap<>(map), new ConcurrentHashMap<>(map),
        new ConcurrentSkipListMap<>(map), new ConcurrentLinkedQueue<>(list), new LinkedBlockingQueue<>(list),
        new CopyOnWriteArrayList<>(list), new CopyOnWriteArraySet<>(list), Collections.unmodifiableList(new ArrayList<>(list)),
        Collections.unmodifiableSortedSet(new TreeSet<>(list)), Collections.unmodifiableMap(map),
        Collections.synchronizedList(new ArrayList<>(list)), Collections.synchronizedMap(map), Collections.emptyList(),
        Collections.emptySet(), Collections.emptyMap(), Collections.singleton(1), Collections.singletonList(1),
        Collections.singletonMap(1, 2), Collections.nCopies(3, "x"));

    emit("date", new Date(-1), "'1969-12-31T23:59:59.999Z'");
    emit("whole date", new java.sql.Date(0), "'1970-01-01T00:00:00.000Z'");
    emit("timestamp", Timestamp.from(Instant.parse("1960-01-02T03:04:05.123456789Z")), "'1960-01-02T03:04:05.123456789Z'");
    emit("record", new Point(1, Level.LOW, "p"), "{'x':1,'level':'LOW','__proto__':'p'}");
    emit("subclass", new Derived(),
        "{'Base.id':1,'note':'base','id':2,'b':-1,'c':'\\u00e9','s':-2,'l':-9223372036854775808,'f':0.1,'z':true}");
    emit("arrays", new Object[] {new int[][] {{1}, {}}, new byte[] {-1}, new double[] {Double.NaN}, String.class},
        "[[[1],[]],'/w==',['NaN'],'java.lang.String']");
    emit("object keys", Map.of(List.of(1), 2), "[[[1],2]]");
    var alike = new LinkedHashMap<Object, Object>();
    alike.put(1, "number");
    alike.put("1", "text");
    emit("keys of two types", alike, "[[1,'number'],['1','text']]");
    emit("custom data", new Extra(), "{'kept':1,'$data':['" + "A".repeat(4000) + "','after']}");
    emit("no fields", Stream.generate(Fieldless::new).limit(50).toList(),
        "[" + String.join(",", Collections.nCopies(50, "{'$data':['AAAABQ==','t']}")) + "]");
    emit("externalizable", new External(), "{'$data':['Bw==',8]}");
    emit("proxy", java.lang.reflect.Proxy.newProxyInstance(Handler.class.getClassLoader(), new Class<?>[] {Runnable.class},
        new Handler()), "{'h':{'calls':3}}");
    var loop = new Node(null);
    loop.next = new Node(loop);
    emit("cycle", loop, "{'next':{'next':{'$cycle':'JavaValues$Node'}}}");
    var shared = new Node("s");
    emit("shared", List.of(shared, shared), "[{'next':'s'},{'next':'s'}]");
    var bytes = new ByteArrayOutputStream();
    try (var out = new ObjectOutputStream(bytes)) {
      out.writeObject(shared);
      out.reset();
      out.writeObject(List.of(shared, shared));
    }
    print("reset", bytes, "[{'next':'s'},[{'next':'s'},{'next':'s'}]]");

    // These have no JSON: they must be refused.
    Object doubled = "x", deep = null;
    for (int level = 0; level < 60; level++) doubled = new Object[] {doubled, doubled};
    emit("doubled", doubled, "");
    var ladder = new ArrayList<>();
    for (int level = 0; level < 1001; level++) ladder.add(deep = new Node(deep));
    emit("deep", deep, "");
    emit("deep by sharing", ladder, "");
    emit("copies", Collections.nCopies(Integer.MAX_VALUE, 1), "");
    emit("long number", BigInteger.TEN.pow(20000), "");
    emit("aborted", new Node(new Object()), "");
  }
}
