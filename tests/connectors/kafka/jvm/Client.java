import static java.nio.charset.StandardCharsets.UTF_8;

import java.time.Duration;
import java.util.*;
import org.apache.kafka.clients.consumer.*;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.*;

/** Kafka's own client: `Client BROKER TOPIC write|read`. Reading prints one line for each committed record. */
public class Client {
  static String broker, topic;

  public static void main(String[] args) throws Exception {
    broker = args[0];
    topic = args[1];
    if (args[2].equals("write")) write();
    read();
    System.out.flush();
    // Leaves the last transaction open.
    Runtime.getRuntime().halt(0);
  }

  static Producer<byte[], byte[]> producer(String codec, boolean transactional) {
    var config = new HashMap<String, Object>(Map.of("bootstrap.servers", broker, "compression.type", codec));
    if (transactional) config.put("transactional.id", UUID.randomUUID().toString());
    var producer = new KafkaProducer<>(config, new ByteArraySerializer(), new ByteArraySerializer());
    if (transactional) producer.initTransactions();
    return producer;
  }

  static void send(Producer<byte[], byte[]> producer, String label) {
    for (int n = 0; n < 30; n++) {
      // Four zero bytes are also the key of an abort marker.
      byte[] key = n % 10 == 0 ? new byte[4] : ("key-" + n).getBytes(UTF_8);
      byte[] value = n == 7 ? null : (label + "-" + n + "-").repeat(20).getBytes(UTF_8);
      var record = new ProducerRecord<>(topic, 0, 1_700_000_000_000L + n, key, value);
      record.headers().add("label", label.getBytes(UTF_8));
      producer.send(record);
    }
    producer.flush();
  }

  static void write() {
    var transactional = List.of(producer("lz4", true), producer("none", true), producer("zstd", true));
    for (var producer : transactional) producer.beginTransaction();
    for (int round = 0; round < 2; round++) {
      for (int index : new int[] {1, 0, 2}) send(transactional.get(index), index == 2 ? "committed" : "aborted");
    }
    transactional.get(0).abortTransaction();
    transactional.get(2).commitTransaction();
    transactional.get(1).abortTransaction();
    for (String codec : List.of("none", "gzip", "snappy", "lz4", "zstd")) send(producer(codec, false), codec);
    transactional.get(0).beginTransaction();
    send(transactional.get(0), "again");
    transactional.get(0).commitTransaction();
    transactional.get(1).beginTransaction();
    send(transactional.get(1), "open");
    // Once this has its answer, the commit before it has been written.
    transactional.get(0).beginTransaction();
    send(transactional.get(0), "open");
  }

  static void read() {
    var config = Map.<String, Object>of("bootstrap.servers", broker, "isolation.level", "read_committed");
    var consumer = new KafkaConsumer<>(config, new ByteArrayDeserializer(), new ByteArrayDeserializer());
    var partitions = consumer.partitionsFor(topic).stream().map(p -> new TopicPartition(topic, p.partition())).toList();
    consumer.assign(partitions);
    consumer.seekToBeginning(partitions);
    var ends = consumer.endOffsets(partitions);
    while (partitions.stream().anyMatch(partition -> consumer.position(partition) < ends.get(partition))) {
      for (var record : consumer.poll(Duration.ofMillis(100))) {
        var label = record.headers().lastHeader("label");
        int hashed = (org.apache.kafka.common.utils.Utils.murmur2(record.key()) & 0x7fffffff) % partitions.size();
        System.out.println(String.join(" ", "" + record.partition(), "" + record.offset(), "" + record.timestamp(),
            hex(record.key()), hex(record.value()), label == null ? "-" : new String(label.value(), UTF_8), "" + hashed));
      }
    }
  }

  static String hex(byte[] bytes) {
    return bytes == null ? "null" : HexFormat.of().formatHex(bytes);
  }
}
