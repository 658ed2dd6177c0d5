import pg from "pg";
import { serviceTest, uniqueName } from "./harness.ts";
import postgres, { type PostgresAddress, type PostgresServer, postgresUrl, startPostgres } from "./servers/postgres.ts";
import { addressOf } from "./supervisor.ts";

export interface PostgresFixture extends PostgresAddress {
  /** Exists, is empty, and belongs to this test alone. */
  readonly database: string;
  /** Names the database, and holds the password. */
  readonly url: string;
  /** Gives the rows. Each call connects anew, so it also works after a restart. `bigint` and `numeric` come as text. */
  query(text: string, values?: unknown[]): Promise<Array<Record<string, unknown>>>;
}

export interface PrivatePostgresFixture extends PostgresFixture {
  readonly certificatePath: string;
  readonly server: Pick<PostgresServer, "stop" | "kill" | "restart">;
}

/** A test with a database of its own on the shared PostgreSQL. */
export function postgresTest(name: string, body: (fixture: PostgresFixture) => Promise<void>): void {
  serviceTest(name, [postgres], async () => body(await createDatabase(await addressOf(postgres))));
}

/** A test with a PostgreSQL of its own, which offers TLS and which the test may stop, kill and restart. */
export function privatePostgresTest(name: string, body: (fixture: PrivatePostgresFixture) => Promise<void>): void {
  serviceTest(name, [postgres], async () => {
    const server = await startPostgres({ secured: true });
    try {
      await body({ ...await createDatabase(server.address), certificatePath: server.certificatePath, server });
    } finally {
      await server.close();
    }
  });
}

/** A new database. It is not dropped: the server's data goes with the server. */
export async function createDatabase(address: PostgresAddress): Promise<PostgresFixture> {
  const queryIn = (database: string): PostgresFixture["query"] => async (text, values) => {
    const client = new pg.Client({ ...address, database, ssl: false });
    await client.connect();
    try {
      return (await client.query(text, values)).rows;
    } finally {
      await client.end();
    }
  };
  const database = uniqueName();
  await queryIn("postgres")(`CREATE DATABASE ${database}`);
  return { ...address, database, url: postgresUrl(address, database), query: queryIn(database) };
}
