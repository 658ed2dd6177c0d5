package bank;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.concurrent.TimeUnit.SECONDS;

import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.databind.*;
import com.fasterxml.jackson.databind.module.SimpleModule;
import com.fasterxml.jackson.databind.ser.std.ToStringSerializer;
import com.sun.net.httpserver.*;
import com.typesafe.config.ConfigFactory;
import java.io.*;
import java.math.*;
import java.net.*;
import java.time.Instant;
import java.util.*;
import java.util.concurrent.*;
import org.apache.pekko.actor.*;
import org.apache.pekko.persistence.*;
import org.apache.pekko.persistence.cassandra.query.javadsl.CassandraReadJournal;
import org.apache.pekko.persistence.journal.Tagged;
import org.apache.pekko.persistence.query.*;
import org.apache.pekko.serialization.SerializerWithStringManifest;
import org.apache.pekko.stream.javadsl.*;

interface JsonEvent {}
interface CborEvent {}
record Deposited(String account, long amount) implements JsonEvent {}
record Withdrawn(String account, long amount) implements JsonEvent {}
record Transferred(String from, String to, long amount) implements CborEvent {}
record Audited(long serial, BigInteger total, BigDecimal rate, Double ratio, Instant at, List<String> notes)
    implements JsonEvent {}
record Settled(long serial, BigInteger total, BigDecimal rate, Double ratio, Instant at, List<String> notes)
    implements CborEvent {}
record Memo(String text) {}

/** Answers pekko_peer.ts over HTTP. Each request gets a new actor system, so it knows only what Cassandra holds. */
public class PekkoPeer {
  static final long PATIENCE_SECONDS = 300;
  static final Map<String, Class<?>> PRIMITIVES = Map.of(
      "string", String.class, "long", Long.class, "int", Integer.class, "boolean", Boolean.class, "bytes", byte[].class);
  static final ObjectMapper WIRE = wireMapper();

  record Value(String type, JsonNode value, Set<String> tags) {}
  record Write(String persistenceId, List<Value> events, int batchSize, Value snapshot, Long deleteTo) {}
  record Request(String action, String subject, String keyspace, List<Write> writes, Map<String, Object> config) {}

  public static void main(String[] args) throws IOException {
    var server = HttpServer.create(new InetSocketAddress("127.0.0.1", Integer.parseInt(args[0])), 0);
    server.setExecutor(Executors.newCachedThreadPool());
    server.createContext("/", exchange -> {
      try {
        reply(exchange, 200, WIRE.writeValueAsBytes(answer(WIRE.readValue(exchange.getRequestBody(), Request.class))));
      } catch (Throwable failure) {
        failure.printStackTrace();
        reply(exchange, 500, failure.toString().getBytes(UTF_8));
      }
    });
    server.start();
  }

  static void reply(HttpExchange exchange, int status, byte[] body) throws IOException {
    exchange.sendResponseHeaders(status, body.length);
    exchange.getResponseBody().write(body);
    exchange.close();
  }

  static Object answer(Request request) throws Exception {
    var system = ActorSystem.create("bank", ConfigFactory.load(ConfigFactory.parseMap(request.config)));
    try {
      return switch (request.action) {
        case "write" -> write(system, request);
        case "recover" -> incarnate(system, new Write(request.subject, List.of(), 1, null, null));
        case "eventsByPersistenceId" ->
            collect(system, queries(system).currentEventsByPersistenceId(request.subject, 0, Long.MAX_VALUE));
        case "eventsByTag" -> collect(system, queries(system).currentEventsByTag(request.subject, Offset.noOffset()));
        default -> throw new IllegalArgumentException("No action " + request.action);
      };
    } finally {
      system.terminate();
    }
  }

  static CassandraReadJournal queries(ActorSystem system) {
    return PersistenceQuery.get(system).getReadJournalFor(CassandraReadJournal.class, CassandraReadJournal.Identifier());
  }

  static Object collect(ActorSystem system, Source<EventEnvelope, ?> events) throws Exception {
    return await(events.map(e -> describe(e.persistenceId(), e.sequenceNr(), e.event())).runWith(Sink.seq(), system));
  }

  static Object write(ActorSystem system, Request request) throws Exception {
    var writesById = new LinkedHashMap<String, List<Write>>();
    request.writes.forEach(w -> writesById.computeIfAbsent(w.persistenceId, id -> new ArrayList<>()).add(w));
    var highest = new ConcurrentHashMap<String, Long>();
    var tasks = new ArrayList<Callable<Void>>();
    writesById.forEach((id, writes) -> tasks.add(() -> {
      for (var write : writes) {
        highest.put(id, incarnate(system, write).highestSequenceNr);
        awaitTags(system, request.keyspace, write, highest.get(id));
      }
      return null;
    }));
    var pool = Executors.newFixedThreadPool(16);
    try {
      for (var task : pool.invokeAll(tasks)) task.get();
    } finally {
      pool.shutdown();
    }
    return highest;
  }

  /** Tag rows are written after `persist` returns, and would be lost with the actor system. */
  static void awaitTags(ActorSystem system, String keyspace, Write write, long highest) throws Exception {
    var lastTagged = new HashMap<String, Long>();
    long sequenceNr = highest - write.events.size();
    for (var event : write.events) {
      sequenceNr++;
      if (event.tags != null) for (var tag : event.tags) lastTagged.put(tag, sequenceNr);
    }
    var query = "SELECT sequence_nr FROM " + keyspace + ".tag_write_progress WHERE persistence_id = ? AND tag = ?";
    var deadline = Instant.now().plusSeconds(PATIENCE_SECONDS);
    for (var last : lastTagged.entrySet()) {
      while (await(queries(system).session().selectOne(query, write.persistenceId, last.getKey()))
          .map(row -> row.getLong(0)).orElse(0L) < last.getValue()) {
        if (Instant.now().isAfter(deadline)) throw new TimeoutException("Tag " + last.getKey() + " was not written");
        Thread.sleep(20);
      }
    }
  }

  record Outcome(Object snapshot, List<Object> events, long highestSequenceNr) {}

  static Outcome incarnate(ActorSystem system, Write write) throws Exception {
    var outcome = new CompletableFuture<Outcome>();
    system.actorOf(Props.create(Account.class, () -> new Account(write, outcome)));
    return await(outcome);
  }

  /** Recovers, persists the events, saves the snapshot, deletes, and stops. */
  static class Account extends AbstractPersistentActor {
    final Write write;
    final CompletableFuture<Outcome> outcome;
    final List<Object> replayed = new ArrayList<>();
    Object offeredSnapshot;

    Account(Write write, CompletableFuture<Outcome> outcome) {
      this.write = write;
      this.outcome = outcome;
    }

    @Override public String persistenceId() {
      return write.persistenceId;
    }

    @Override public Receive createReceiveRecover() {
      return receiveBuilder()
          .match(SnapshotOffer.class, s -> offeredSnapshot = describe(persistenceId(), s.metadata().sequenceNr(), s.snapshot()))
          .match(RecoveryCompleted.class, done -> self().tell(0, self()))
          .matchAny(event -> replayed.add(describe(persistenceId(), lastSequenceNr(), event)))
          .build();
    }

    @Override public Receive createReceive() {
      return receiveBuilder()
          .match(Integer.class, from -> from < write.events.size(), this::persistBatch)
          .match(Integer.class, end -> write.snapshot != null, end -> saveSnapshot(instantiate(write.snapshot)))
          .match(Integer.class, end -> deleteAndFinish())
          .match(SaveSnapshotSuccess.class, saved -> deleteAndFinish())
          .match(DeleteMessagesSuccess.class, deleted -> finish())
          .match(SaveSnapshotFailure.class, failure -> fail(failure.cause()))
          .match(DeleteMessagesFailure.class, failure -> fail(failure.cause()))
          .build();
    }

    void persistBatch(int from) throws Exception {
      int to = Math.min(from + write.batchSize, write.events.size());
      var batch = new ArrayList<Object>();
      for (var event : write.events.subList(from, to)) {
        batch.add(event.tags == null ? instantiate(event) : new Tagged(instantiate(event), event.tags));
      }
      persistAll(batch, event -> {});
      self().tell(to, self());
    }

    void deleteAndFinish() {
      if (write.deleteTo == null) finish();
      else deleteMessages(write.deleteTo);
    }

    void finish() {
      outcome.complete(new Outcome(offeredSnapshot, replayed, lastSequenceNr()));
      context().stop(self());
    }

    void fail(Throwable cause) {
      outcome.completeExceptionally(cause);
      context().stop(self());
    }

    @Override public void onRecoveryFailure(Throwable cause, scala.Option<Object> event) { fail(cause); }
    @Override public void onPersistFailure(Throwable cause, Object event, long sequenceNr) { fail(cause); }
    @Override public void onPersistRejected(Throwable cause, Object event, long sequenceNr) { fail(cause); }
    @Override public void preRestart(Throwable cause, Optional<Object> message) { fail(cause); }
  }

  /** An application's own serializer. */
  public static class MemoSerializer extends SerializerWithStringManifest {
    @Override public int identifier() { return 7001; }
    @Override public String manifest(Object memo) { return "memo-v1"; }
    @Override public byte[] toBinary(Object memo) { return ((Memo) memo).text().getBytes(UTF_8); }
    @Override public Object fromBinary(byte[] bytes, String manifest) { return new Memo(new String(bytes, UTF_8)); }
  }

  static Object instantiate(Value value) throws Exception {
    Class<?> type = PRIMITIVES.containsKey(value.type) ? PRIMITIVES.get(value.type) : Class.forName(value.type);
    return WIRE.treeToValue(value.value, type);
  }

  static Object describe(String persistenceId, long sequenceNr, Object value) {
    var type = PRIMITIVES.entrySet().stream().filter(primitive -> primitive.getValue().isInstance(value))
        .map(Map.Entry::getKey).findAny().orElse(value.getClass().getName());
    return Map.of("persistenceId", persistenceId, "sequenceNr", sequenceNr, "type", type, "value", value);
  }

  /** Numbers that JavaScript would round travel as text. */
  static ObjectMapper wireMapper() {
    var longs = new JsonSerializer<Long>() {
      @Override public void serialize(Long n, JsonGenerator out, SerializerProvider provider) throws IOException {
        if (n > -(1L << 53) && n < 1L << 53) out.writeNumber(n);
        else out.writeString(n.toString());
      }
    };
    return new ObjectMapper()
        .registerModule(new com.fasterxml.jackson.datatype.jsr310.JavaTimeModule())
        .registerModule(new SimpleModule().addSerializer(Long.class, longs).addSerializer(long.class, longs)
            .addSerializer(BigInteger.class, ToStringSerializer.instance)
            .addSerializer(BigDecimal.class, ToStringSerializer.instance))
        .disable(SerializationFeature.WRITE_DATES_AS_TIMESTAMPS)
        .disable(DeserializationFeature.ACCEPT_FLOAT_AS_INT);
  }

  static <T> T await(CompletionStage<T> stage) throws Exception {
    return stage.toCompletableFuture().get(PATIENCE_SECONDS, SECONDS);
  }
}
