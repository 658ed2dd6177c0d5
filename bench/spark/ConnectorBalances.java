import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.from_json;
import static org.apache.spark.sql.functions.sum;

import java.util.List;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.types.StructType;

/** The reference job on Spark's own Cassandra connector. */
public final class ConnectorBalances {
  public static void main(String[] args) {
    SparkSession spark = SparkSession.builder()
        .appName("balances")
        .master("local[2]")
        .config("spark.ui.enabled", false)
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.sql.shuffle.partitions", 2)
        .config("spark.cassandra.connection.host", System.getenv("BENCH_NODE"))
        .config("spark.cassandra.connection.localDC", System.getenv("BENCH_DATA_CENTER"))
        .config("spark.cassandra.input.fetch.sizeInRows", 5000)
        .getOrCreate();
    long started = System.nanoTime();

    StructType deposited = StructType.fromDDL("account STRING, amount BIGINT");
    List<String> lines = spark.read()
        .format("org.apache.spark.sql.cassandra")
        .option("keyspace", System.getenv("BENCH_KEYSPACE"))
        .option("table", "messages")
        .load()
        .where(col("ser_manifest").equalTo("bank.Deposited"))
        .select(from_json(col("event").cast("string"), deposited).as("deposit"))
        .groupBy(col("deposit.account").as("key"))
        .agg(sum("deposit.amount").as("value"))
        .toJSON()
        .collectAsList();

    System.out.println(String.join("\n", lines));
    System.err.println("Job took " + (System.nanoTime() - started) / 1_000_000 + " ms once the session was up");
    spark.stop();
    // The connector keeps its connections, and their threads, for an hour.
    System.exit(0);
  }
}
