import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;

/** The reference job on Kafka's own consumer and Jackson, on one thread. */
public final class ConsumerBalances {
  public static void main(String[] args) throws IOException {
    var balances = new HashMap<String, Long>();
    try (var consumer = Deposits.consumer()) {
      var partitions = Deposits.partitions(consumer);
      consumer.assign(partitions);
      consumer.seekToBeginning(partitions);
      var ends = consumer.endOffsets(partitions);
      while (partitions.stream().anyMatch(partition -> consumer.position(partition) < ends.get(partition))) {
        for (var record : consumer.poll(Duration.ofMillis(100))) {
          var deposit = Deposits.decode(record.value());
          if (deposit != null) balances.merge(deposit.account(), deposit.amount(), Long::sum);
        }
      }
    }
    var lines = new StringBuilder();
    balances.forEach((account, balance) -> lines.append(Deposits.line(account, balance)));
    System.out.print(lines);
  }
}
