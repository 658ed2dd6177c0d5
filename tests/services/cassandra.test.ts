import assert from "node:assert/strict";
import { cassandraTest } from "./mod.ts";

cassandraTest("a test gets an empty keyspace on Cassandra 5", async ({ client, keyspace }) => {
  assert.match((await client.execute("SELECT release_version FROM system.local")).first().release_version, /^5\./);
  await client.execute(`CREATE TABLE ${keyspace}.notes (id int PRIMARY KEY)`);
  const { rows } = await client.execute("SELECT * FROM system_schema.tables WHERE keyspace_name = ?", [keyspace]);
  assert.deepEqual(rows.map((row) => row.table_name), ["notes"]);
});
