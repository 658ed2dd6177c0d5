import cassandraDriver from "cassandra-driver";
import { compileJava, resolveJars } from "../../tests/services/jvm.ts";
import { addressOf, cassandra, connectCassandra } from "../../tests/services/mod.ts";
import { type Contender, inRepository } from "../job.ts";
import { depositAt, EVENTS_PER_ID } from "../reference.ts";

const artifacts = [
  "org.apache.pekko:pekko-persistence-cassandra_2.13:1.1.0",
  "org.apache.pekko:pekko-serialization-jackson_2.13:1.1.3",
];

/** The reference job on Pekko Persistence Query. `env` names a loaded journal of this many events. */
export async function pekkoQueryPeer(env: Readonly<Record<string, string>>, events: number): Promise<Contender> {
  await listPersistenceIds(env.BENCH_KEYSPACE, events);
  const jars = await resolveJars("pekko", artifacts);
  const classPath = await compileJava("pekko-balances", [inRepository("bench/cassandra/QueryBalances.java")], jars);
  return { name: "Pekko Persistence Query", command: ["java", "-cp", classPath, "bank.QueryBalances"], env };
}

/** Fills the table that `currentPersistenceIds` reads, unless it is full. */
async function listPersistenceIds(keyspace: string, events: number): Promise<void> {
  const table = `${keyspace}.all_persistence_ids`;
  const ids = Array.from(
    { length: Math.ceil(events / EVENTS_PER_ID) },
    (_, id) => [`Account|${depositAt(id * EVENTS_PER_ID).account}`],
  );
  const client = await connectCassandra(await addressOf(cassandra));
  try {
    await client.execute(`CREATE TABLE IF NOT EXISTS ${table} (persistence_id text PRIMARY KEY)`);
    if (Number((await client.execute(`SELECT count(*) FROM ${table}`)).first().count) === ids.length) return;
    await cassandraDriver.concurrent.executeConcurrent(client, `INSERT INTO ${table} (persistence_id) VALUES (?)`, ids);
  } finally {
    await client.shutdown();
  }
}
