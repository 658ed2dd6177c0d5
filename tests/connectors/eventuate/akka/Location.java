import static java.nio.charset.StandardCharsets.UTF_8;

import akka.actor.*;
import akka.pattern.PatternsCS;
import akka.protobuf.ByteString;
import akka.protobuf.UnknownFieldSet;
import akka.serialization.SerializerWithStringManifest;
import com.typesafe.config.ConfigFactory;
import java.util.*;
import java.util.concurrent.*;

/**
 * Eventuate's replication messages over real Akka remoting.
 * `source COUNT` serves the log "default", and appends an event for each payload size on standard input.
 * `reader ADDRESS` prints the events of that endpoint's log "default", and reads on only after a push.
 */
public class Location {
  static final String PROTOCOL = "com.rbmhtechnology.eventuate.ReplicationProtocol$";
  static final String LOG_ID = "Jvm_default";

  public record Message(String name, byte[] bytes) {
    Message(String name, Fields fields) { this(name, fields.bytes()); }
  }

  public static class Codec extends SerializerWithStringManifest {
    public int identifier() { return 22565; }
    public String manifest(Object message) { return PROTOCOL + ((Message) message).name(); }
    public byte[] toBinary(Object message) { return ((Message) message).bytes(); }
    public Object fromBinary(byte[] bytes, String manifest) {
      return new Message(manifest.substring(PROTOCOL.length()), bytes);
    }
  }

  /** A protobuf message by field number, on Akka's copy of Google's library. */
  static class Fields {
    final UnknownFieldSet.Builder builder = UnknownFieldSet.newBuilder();
    Fields put(int field, long value) {
      builder.mergeField(field, UnknownFieldSet.Field.newBuilder().addVarint(value).build());
      return this;
    }
    Fields put(int field, byte[]... values) {
      var all = UnknownFieldSet.Field.newBuilder();
      for (byte[] value : values) all.addLengthDelimited(ByteString.copyFrom(value));
      builder.mergeField(field, all.build());
      return this;
    }
    Fields put(int field, String value) { return put(field, value.getBytes(UTF_8)); }
    Fields put(int field, Fields value) { return put(field, value.bytes()); }
    byte[] bytes() { return builder.clone().build().toByteArray(); }
  }

  record Parsed(UnknownFieldSet fields) {
    static Parsed of(byte[] bytes) {
      try {
        return new Parsed(UnknownFieldSet.parseFrom(bytes));
      } catch (Exception broken) {
        throw new IllegalArgumentException(broken);
      }
    }
    long number(int field) { return fields.getField(field).getVarintList().get(0); }
    String text(int field) { return fields.getField(field).getLengthDelimitedList().get(0).toStringUtf8(); }
    Parsed message(int field) { return messages(field).get(0); }
    List<Parsed> messages(int field) {
      return fields.getField(field).getLengthDelimitedList().stream().map(bytes -> of(bytes.toByteArray())).toList();
    }
  }

  static Fields vector(long time) {
    return new Fields().put(1, new Fields().put(1, LOG_ID).put(2, time));
  }

  public static class Acceptor extends AbstractActor {
    final List<byte[]> log = new ArrayList<>();
    final Set<String> replicators = new HashSet<>();

    public Acceptor(Integer count) {
      while (log.size() < count) append(0);
    }

    void append(int padding) {
      long number = log.size() + 1;
      var payload = new Fields().put(1, 20).put(2, "event-" + number + " ".repeat(padding));
      log.add(new Fields().put(1, payload).put(2, "emitter").put(5, System.currentTimeMillis()).put(6, vector(number))
          .put(7, LOG_ID).put(8, LOG_ID).put(9, number).bytes());
    }

    public Receive createReceive() {
      return receiveBuilder().match(Integer.class, padding -> {
        append(padding);
        var due = new Message("ReplicationDue$", new byte[0]);
        var provider = ((ExtendedActorSystem) getContext().getSystem()).provider();
        for (String path : replicators) provider.resolveActorRef(path).tell(due, getSelf());
      }).match(Message.class, message -> getSender().tell(answer(message), getSelf())).build();
    }

    Message answer(Message request) {
      if (request.name().equals("GetReplicationEndpointInfo$")) {
        var info = new Fields().put(1, "Jvm").put(2, new Fields().put(1, "default").put(2, log.size()));
        return new Message("GetReplicationEndpointInfoSuccess", new Fields().put(1, info));
      }
      var envelope = Parsed.of(request.bytes());
      if (!envelope.text(2).equals("default")) {
        // A real endpoint serves nobody after this.
        Runtime.getRuntime().halt(1);
      }
      var read = envelope.message(1);
      replicators.add(read.text(6));
      boolean rejectsAll = read.message(4).number(1) == 3;
      int start = (int) Math.max(0, read.number(1) - 1);
      long most = rejectsAll ? read.number(3) : Math.min(read.number(2), read.number(3));
      int end = (int) Math.max(start, Math.min(log.size(), start + most));
      var reply = new Fields().put(2, read.number(1)).put(3, end).put(4, read.text(5)).put(5, vector(log.size()));
      if (!rejectsAll && end > start) reply.put(1, log.subList(start, end).toArray(byte[][]::new));
      return new Message("ReplicationReadSuccess", reply);
    }
  }

  static final Semaphore pushes = new Semaphore(0);

  public static class Replicator extends AbstractActor {
    public Receive createReceive() {
      return receiveBuilder().match(Message.class, due -> pushes.release()).build();
    }
  }

  static Parsed ask(ActorSelection acceptor, Message request) throws Exception {
    return Parsed.of(((Message) PatternsCS.ask(acceptor, request, 30_000).toCompletableFuture().get()).bytes());
  }

  static void replicate(ActorSystem system, String address) throws Exception {
    var acceptor = system.actorSelection(address + "/user/acceptor");
    var replicator = system.actorOf(Props.create(Replicator.class));
    var path = replicator.path().toSerializationFormatWithAddress(addressOf(system));
    var info = ask(acceptor, new Message("GetReplicationEndpointInfo$", new byte[0])).message(1);
    System.out.println("endpoint " + info.text(1) + " " + info.message(2).text(1) + " " + info.message(2).number(2));
    var noFilter = new Fields().put(1, 22564).put(2, "").put(3, "com.rbmhtechnology.eventuate.ReplicationFilter$NoFilter$");
    for (long progress = 0;;) {
      var read = new Fields().put(1, progress + 1).put(2, 64).put(3, 65536).put(4, new Fields().put(1, 1).put(3, noFilter))
          .put(5, LOG_ID).put(6, path).put(7, new Fields());
      var envelope = new Fields().put(1, read).put(2, "default").put(3, "default").put(4, new Fields().put(1, 1).put(2, 0));
      var reply = ask(acceptor, new Message("ReplicationReadEnvelope", envelope));
      for (var event : reply.messages(1)) {
        var time = event.message(6).message(1);
        var payload = event.message(1).text(2).strip();
        System.out.println("event " + event.number(9) + " " + time.text(1) + "=" + time.number(2) + " " + payload);
      }
      if (reply.number(3) == progress) {
        System.out.println("waiting at " + progress);
        pushes.acquire();
      }
      progress = reply.number(3);
    }
  }

  static Address addressOf(ActorSystem system) {
    return ((ExtendedActorSystem) system).provider().getDefaultAddress();
  }

  public static void main(String[] args) throws Exception {
    var settings = ConfigFactory.parseString("""
        akka.loglevel = ERROR
        akka.actor.provider = remote
        akka.actor.serializers.replication = "Location$Codec"
        akka.actor.serialization-bindings { "Location$Message" = replication }
        akka.remote.netty.tcp { hostname = "127.0.0.1", port = 0 }
        akka.remote.netty.ssl { hostname = "127.0.0.1", port = 0 }
        """);
    var system = ActorSystem.create("location", ConfigFactory.load(settings));
    var source = args[0].equals("source");
    var acceptor = source ? system.actorOf(Props.create(Acceptor.class, Integer.valueOf(args[1])), "acceptor") : null;
    if (!source) new Thread(() -> {
      try {
        replicate(system, args[1]);
      } catch (Exception failure) {
        failure.printStackTrace();
        Runtime.getRuntime().halt(1);
      }
    }).start();
    System.out.println("port " + addressOf(system).port().get());
    for (var input = new Scanner(System.in); input.hasNextInt();) acceptor.tell(input.nextInt(), null);
    Runtime.getRuntime().halt(0);
  }
}
