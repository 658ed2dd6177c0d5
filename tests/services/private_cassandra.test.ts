import assert from "node:assert/strict";
import driver from "cassandra-driver";
import { connectCassandra, privateCassandraTest } from "./mod.ts";

privateCassandraTest("a private Cassandra wants a password, offers TLS and survives a kill", async (fixture) => {
  const { host, port, localDataCenter, keyspace, username, password, certificatePem, server } = fixture;
  const options = { contactPoints: [`${host}:${port}`], localDataCenter };
  const anonymous = new driver.Client(options);
  await assert.rejects(anonymous.connect(), /requires authentication/).finally(() => anonymous.shutdown());

  const sslOptions = { ca: certificatePem, rejectUnauthorized: true, servername: "localhost" };
  const encrypted = new driver.Client({ ...options, credentials: { username, password }, sslOptions });
  await fixture.client.execute(`CREATE TABLE ${keyspace}.notes (id int PRIMARY KEY)`);
  await encrypted.execute(`INSERT INTO ${keyspace}.notes (id) VALUES (7)`).finally(() => encrypted.shutdown());

  await server.kill();
  await assert.rejects(connectCassandra(fixture), /ECONNREFUSED/);
  await server.restart();
  const client = await connectCassandra(fixture, fixture);
  const { rows } = await client.execute(`SELECT id FROM ${keyspace}.notes`).finally(() => client.shutdown());
  assert.deepEqual(rows.map((row) => row.id), [7]);
});
