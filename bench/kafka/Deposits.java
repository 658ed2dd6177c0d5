import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectReader;
import com.google.protobuf.CodedInputStream;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;

/** How the Java peers read the reference topic. */
final class Deposits {
  @JsonIgnoreProperties(ignoreUnknown = true)
  record Deposited(String account, long amount) {}

  private static final ObjectMapper MAPPER = new ObjectMapper();
  private static final ObjectReader JSON = MAPPER.readerFor(Deposited.class);
  // Protobuf tags: Event.data, and in it the payload and its manifest.
  private static final int DATA = 3 << 3 | 2, PAYLOAD = 2 << 3 | 2, MANIFEST = 3 << 3 | 2;

  static KafkaConsumer<byte[], byte[]> consumer() {
    Map<String, Object> settings = Map.of(
        "bootstrap.servers", System.getenv("BENCH_BROKER"),
        "isolation.level", "read_committed",
        "check.crcs", true,
        "enable.auto.commit", false,
        "enable.metrics.push", false,
        "max.poll.records", 10_000,
        // Closing waits for the fetch that is under way.
        "fetch.max.wait.ms", 100,
        "receive.buffer.bytes", -1);
    return new KafkaConsumer<>(settings, new ByteArrayDeserializer(), new ByteArrayDeserializer());
  }

  static List<TopicPartition> partitions(KafkaConsumer<?, ?> consumer) {
    return consumer.partitionsFor(System.getenv("BENCH_TOPIC")).stream()
        .map(info -> new TopicPartition(info.topic(), info.partition()))
        .toList();
  }

  /** Null for an event of another type. */
  static Deposited decode(byte[] value) throws IOException {
    CodedInputStream in = CodedInputStream.newInstance(value);
    byte[] payload = null;
    String manifest = "";
    for (int tag; (tag = in.readTag()) != 0; ) {
      if (tag != DATA) {
        in.skipField(tag);
        continue;
      }
      int outer = in.pushLimit(in.readRawVarint32());
      while ((tag = in.readTag()) != 0) {
        if (tag == PAYLOAD) payload = in.readByteArray();
        else if (tag == MANIFEST) manifest = in.readString();
        else in.skipField(tag);
      }
      in.popLimit(outer);
    }
    return manifest.equals("bank.Deposited") ? JSON.readValue(payload) : null;
  }

  static String line(String account, long balance) {
    return MAPPER.createObjectNode().put("key", account).put("value", balance) + "\n";
  }
}
