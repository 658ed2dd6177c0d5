import { setTimeout as sleep } from "node:timers/promises";
import driver from "cassandra-driver";
import { serviceTest, uniqueName } from "./harness.ts";
import cassandra, {
  type CassandraAddress,
  type CassandraLogin,
  type CassandraServer,
  startCassandra,
} from "./servers/cassandra.ts";
import { addressOf } from "./supervisor.ts";

export interface CassandraFixture extends CassandraAddress {
  /** Exists, is empty, and belongs to this test alone. */
  readonly keyspace: string;
  /** Connected, with no current keyspace. */
  readonly client: driver.Client;
}

export interface PrivateCassandraFixture extends CassandraFixture, CassandraLogin {
  readonly server: Pick<CassandraServer, "stop" | "kill" | "restart">;
}

/** A test with a keyspace of its own on the shared Cassandra. */
export function cassandraTest(name: string, body: (fixture: CassandraFixture) => Promise<void>): void {
  serviceTest(name, [cassandra], async () => withKeyspace(await addressOf(cassandra), undefined, body));
}

/** A test with a Cassandra of its own, which wants a password and offers TLS. Each start is slow: use few. */
export function privateCassandraTest(name: string, body: (fixture: PrivateCassandraFixture) => Promise<void>): void {
  serviceTest(name, [cassandra], async () => {
    const server = await startCassandra({ durable: true, secured: true });
    try {
      await withKeyspace(server.address, server.login, (fixture) => body({ ...fixture, ...server.login!, server }));
    } finally {
      await server.close();
    }
  });
}

/** Runs `body` with a new keyspace. It is not dropped: that is slow, and the server's data goes with the server. */
export async function withKeyspace(
  address: CassandraAddress,
  login: CassandraLogin | undefined,
  body: (fixture: CassandraFixture) => Promise<void>,
): Promise<void> {
  const client = await connectCassandra(address, login);
  try {
    const keyspace = uniqueName();
    await client.execute(
      `CREATE KEYSPACE ${keyspace} WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}`,
    );
    await body({ ...address, keyspace, client });
  } finally {
    await client.shutdown();
  }
}

/** A connected driver client, which the caller shuts down. */
export async function connectCassandra(
  { host, port, localDataCenter }: CassandraAddress,
  login?: Pick<CassandraLogin, "username" | "password">,
): Promise<driver.Client> {
  for (let attempt = 1;; attempt++) {
    const client = new driver.Client({
      contactPoints: [`${host}:${port}`],
      localDataCenter,
      credentials: login && { username: login.username, password: login.password },
      // Otherwise every client reloads the schema whenever any test changes it.
      isMetadataSyncEnabled: false,
      socketOptions: { connectTimeout: 30_000, readTimeout: 60_000 },
      policies: { reconnection: new driver.policies.reconnection.ConstantReconnectionPolicy(250) },
    });
    try {
      await client.connect();
      return client;
    } catch (error) {
      await client.shutdown();
      // A new server opens its port just before it creates the superuser.
      if (!login || attempt === 20) throw error;
      await sleep(500);
    }
  }
}
