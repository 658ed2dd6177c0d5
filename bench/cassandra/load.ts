import { createJournal, insertRows } from "../../tests/connectors/cassandra/journal_rows.ts";
import { addressOf, cassandra, connectCassandra } from "../../tests/services/mod.ts";
import type { CassandraAddress } from "../../tests/services/servers/cassandra.ts";
import { depositAt, EVENTS_PER_ID, writtenAt } from "../reference.ts";

/** Raise it when the data changes, so that a running server's copy is not reused. */
const DATA_VERSION = 1;
const WRITERS = 8;

/** The variables that tell a contender where the reference journal of this size is. */
export async function journalEnv(events: number): Promise<Record<string, string>> {
  const address = await addressOf(cassandra);
  return {
    BENCH_NODE: `${address.host}:${address.port}`,
    BENCH_DATA_CENTER: address.localDataCenter,
    BENCH_KEYSPACE: await loadJournal(address, events),
  };
}

/** Gives the keyspace of a reference journal of this size, which is loaded once for each server. */
export async function loadJournal(address: CassandraAddress, events: number): Promise<string> {
  const keyspace = `bench_v${DATA_VERSION}_${events}`;
  const client = await connectCassandra(address);
  try {
    const marker = "SELECT table_name FROM system_schema.tables WHERE keyspace_name = ? AND table_name = 'loaded'";
    if ((await client.execute(marker, [keyspace])).rowLength > 0) return keyspace;
    console.error(`Loading ${events.toLocaleString("en")} events into ${keyspace}`);
    await client.execute(`CREATE KEYSPACE IF NOT EXISTS ${keyspace}
      WITH replication = { 'class': 'SimpleStrategy', 'replication_factor': 1 }`);
    await createJournal({ client, keyspace });
    let next = 0;
    await Promise.all(Array.from({ length: WRITERS }, async () => {
      while (next < events) {
        const first = next;
        next += EVENTS_PER_ID;
        const rows = Array.from({ length: Math.min(EVENTS_PER_ID, events - first) }, (_, offset) => {
          const deposit = depositAt(first + offset);
          return {
            id: `Account|${deposit.account}`,
            sequenceNr: offset + 1,
            at: writtenAt(first + offset),
            serializerId: 31,
            manifest: "bank.Deposited",
            payload: JSON.stringify(deposit),
          };
        });
        await insertRows({ client, keyspace }, rows);
      }
    }));
    await client.execute(`CREATE TABLE ${keyspace}.loaded (unused int PRIMARY KEY)`);
    return keyspace;
  } finally {
    await client.shutdown();
  }
}
