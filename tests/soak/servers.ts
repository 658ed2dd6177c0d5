// The soak run's own servers, with the topics and tables that it uses.
import { createTagViews } from "../connectors/cassandra/tags_rows.ts";
import { startCluster } from "../services/kafka_cluster.ts";
import { connectCassandra, createDatabase, createTopic } from "../services/mod.ts";
import type { PostgresFixture } from "../services/postgres_fixtures.ts";
import { type CassandraAddress, startCassandra } from "../services/servers/cassandra.ts";
import { startPostgres } from "../services/servers/postgres.ts";

export const PARTITIONS = 4;

/** Where everything is. Plain JSON, since it travels to the runners. */
export interface Places {
  readonly brokers: string[];
  readonly inputTopic: string;
  readonly outputTopic: string;
  readonly cassandra: CassandraAddress;
  readonly keyspace: string;
  readonly tag: string;
  readonly postgresUrl: string;
  /** The sinks are slow while this file exists. */
  readonly slowFlag: string;
}

export interface Server {
  readonly name: string;
  stop(): Promise<void>;
  kill(): Promise<void>;
  restart(): Promise<void>;
}

export interface Servers {
  readonly all: Server[];
  readonly places: Places;
  readonly query: PostgresFixture["query"];
}

/** `atEnd` is given the way to close each server as soon as that one runs. */
export async function startServers(slowFlag: string, atEnd: (close: () => Promise<void>) => void): Promise<Servers> {
  const closing = <Running extends { close(): Promise<void> }>(server: Running) => (atEnd(server.close), server);
  const [cassandra, { brokers: [broker] }, postgres] = await Promise.all([
    startCassandra({ durable: true }).then(closing),
    startCluster({ size: 1 }).then(closing),
    startPostgres({}).then(closing),
  ]);

  const keyspace = "journal";
  const client = await connectCassandra(cassandra.address);
  await client.execute(
    `CREATE KEYSPACE ${keyspace} WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}`,
  );
  await createTagViews({ client, keyspace });
  await client.shutdown();

  const { url, query } = await createDatabase(postgres.address);
  // No key, so that an event that is written twice shows twice.
  await query("CREATE TABLE entries (arrival bigserial, id text, sequence_nr int, amount int, total float8)");

  const brokers = [broker.address];
  const kafka = { stop: () => broker.stop("SIGTERM"), kill: () => broker.stop("SIGKILL"), restart: broker.start };
  return {
    all: [{ ...cassandra, name: "Cassandra" }, { ...kafka, name: "Kafka" }, { ...postgres, name: "PostgreSQL" }],
    query,
    places: {
      brokers,
      inputTopic: await createTopic(brokers, PARTITIONS),
      outputTopic: await createTopic(brokers, PARTITIONS),
      cassandra: cassandra.address,
      keyspace,
      tag: "account",
      postgresUrl: url,
      slowFlag,
    },
  };
}
