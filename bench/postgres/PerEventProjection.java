import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.Executors;
import org.apache.kafka.common.TopicPartition;

/** Exactly once in the way of Pekko Projections: each event's write and its offset share a transaction. */
public final class PerEventProjection {
  private static final String ADD = "INSERT INTO balances VALUES (?, ?) "
      + "ON CONFLICT (key) DO UPDATE SET value = balances.value + excluded.value";
  private static final String ADVANCE = "INSERT INTO offsets VALUES (?, ?) "
      + "ON CONFLICT (partition) DO UPDATE SET next_offset = excluded.next_offset";

  public static void main(String[] args) throws Exception {
    List<TopicPartition> partitions;
    try (var consumer = Deposits.consumer()) {
      partitions = Deposits.partitions(consumer);
    }
    var handlers = partitions.stream().<Callable<Void>>map(partition -> () -> project(partition)).toList();
    var threads = Executors.newFixedThreadPool(handlers.size());
    try {
      for (var handler : threads.invokeAll(handlers)) handler.get();
    } finally {
      threads.shutdown();
    }
    var lines = new StringBuilder();
    try (var database = connect(); var rows = database.createStatement().executeQuery("SELECT key, value FROM balances")) {
      while (rows.next()) lines.append(Deposits.line(rows.getString(1), rows.getLong(2)));
    }
    System.out.print(lines);
  }

  private static Void project(TopicPartition partition) throws Exception {
    try (var consumer = Deposits.consumer();
        var database = connect();
        var add = database.prepareStatement(ADD);
        var advance = database.prepareStatement(ADVANCE)) {
      consumer.assign(List.of(partition));
      consumer.seek(partition, storedOffset(database, partition));
      long end = consumer.endOffsets(List.of(partition)).get(partition);
      database.setAutoCommit(false);
      while (consumer.position(partition) < end) {
        for (var record : consumer.poll(Duration.ofMillis(100))) {
          var deposit = Deposits.decode(record.value());
          if (deposit != null) {
            add.setString(1, deposit.account());
            add.setLong(2, deposit.amount());
            add.executeUpdate();
          }
          advance.setInt(1, partition.partition());
          advance.setLong(2, record.offset() + 1);
          advance.executeUpdate();
          database.commit();
        }
      }
    }
    return null;
  }

  private static long storedOffset(Connection database, TopicPartition partition) throws SQLException {
    try (var select = database.prepareStatement("SELECT next_offset FROM offsets WHERE partition = ?")) {
      select.setInt(1, partition.partition());
      var rows = select.executeQuery();
      return rows.next() ? rows.getLong(1) : 0;
    }
  }

  private static Connection connect() throws SQLException {
    var env = System.getenv();
    var url = "jdbc:postgresql://%s:%s/%s".formatted(env.get("PGHOST"), env.get("PGPORT"), env.get("PGDATABASE"));
    return DriverManager.getConnection(url, env.get("PGUSER"), env.get("PGPASSWORD"));
  }
}
