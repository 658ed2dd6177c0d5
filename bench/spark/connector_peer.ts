import { compileJava, resolveJars } from "../../tests/services/jvm.ts";
import { type Contender, inRepository } from "../job.ts";

const artifacts = [
  "org.apache.spark:spark-sql_2.12:3.5.10",
  "com.datastax.spark:spark-cassandra-connector_2.12:3.5.1",
];
/** spark-submit opens these to Spark on Java 17. */
const opened = ["java.lang", "java.lang.invoke", "java.net", "java.nio", "java.util", "sun.nio.ch"];

/**
 * The reference job on Spark's Cassandra connector, with two cores. `env` holds `BENCH_NODE`, `BENCH_DATA_CENTER` and
 * `BENCH_KEYSPACE`. The time that the job took without Spark's start goes to stderr.
 */
export async function connectorPeer(env: Readonly<Record<string, string>>): Promise<Contender> {
  const jars = await resolveJars("spark-cassandra", artifacts);
  const classPath = await compileJava("spark-balances", [inRepository("bench/spark/ConnectorBalances.java")], jars);
  const flags = ["-Xmx1g", ...opened.map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`)];
  return {
    name: "Spark's Cassandra connector",
    command: ["java", ...flags, "-cp", classPath, "ConnectorBalances"],
    env: { ...env, SPARK_LOCAL_IP: "127.0.0.1" },
  };
}
