import assert from "node:assert/strict";
import { createPrivateKey } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import * as net from "node:net";
import * as tls from "node:tls";
import * as Effect from "effect/Effect";
import * as Cassandra from "tailrace/cassandra";
import { allRows, Cql } from "../../../core/cql.ts";
import { selfSigned } from "../../services/certificates.ts";
import { scratchFolder } from "../../services/daemon.ts";
import { cassandraTest, freePorts } from "../../services/mod.ts";
import { createJournal, history, insertRows, numbers } from "./journal_rows.ts";
import { run, withSession } from "./results_support.ts";
import { byId, collect, layerFor, read, scan } from "./support.ts";
import { byTag, createTagViews, HOUR, insertTagRows, series } from "./tags_rows.ts";

/** Has a server of our own pass its connections on to Cassandra while `body` runs. */
async function relaying({ host, port }, server, ownPort, body) {
  const sockets = [];
  server.on(server instanceof tls.Server ? "secureConnection" : "connection", (near) => {
    const far = net.connect(port, host);
    sockets.push(near, far);
    for (const [from, to] of [[near, far], [far, near]]) from.on("error", () => to.destroy()).pipe(to);
  });
  await once(server.listen(ownPort, host), "listening");
  try {
    await body(server.address().port);
  } finally {
    for (const socket of sockets) socket.destroy();
    server.close();
  }
}

const keyspaces = (session) => allRows(session, { text: "SELECT keyspace_name FROM system_schema.keyspaces" });

cassandraTest("a connection that failed at first is tried again", async (fixture) => {
  const [port] = await freePorts(0);
  await withSession({ ...fixture, port }, async (session) => {
    await assert.rejects(run(keyspaces(session)), { kind: "unavailable" });
    await relaying(fixture, net.createServer(), port, async () => {
      assert.ok((await run(keyspaces(session))).flat().includes(fixture.keyspace));
    });
  });
});

cassandraTest("a client certificate is presented, also with an encrypted key", async (fixture) => {
  await createJournal(fixture);
  await insertRows(fixture, history("a", 1, 2));
  const folder = scratchFolder("certificates");
  try {
    const [node, client] = await Promise.all(["node", "client"].map((name) => selfSigned(folder.path, name)));
    const [cert, key, ca, own] = [node.cert, node.key, client.cert, client.key].map((it) => readFileSync(it, "utf8"));
    const locked = createPrivateKey(own).export({
      type: "pkcs8",
      format: "pem",
      cipher: "aes-256-cbc",
      passphrase: "p",
    });
    const server = tls.createServer({ cert, key, ca, requestCert: true, rejectUnauthorized: true });
    await relaying(fixture, server, 0, async (port) => {
      const reading = (more) => collect({ ...fixture, port }, {}, { tls: { ca: node.cert, ...more } });
      assert.deepEqual(byId(await reading({ cert: client.cert, key: client.key })), { a: [1, 2] });
      assert.deepEqual(byId(await reading({ cert: client.cert, key: locked, passphrase: "p" })), { a: [1, 2] });
      await assert.rejects(reading({ cert: client.cert, key: locked, passphrase: "q" }), /passphrase/);
      await assert.rejects(reading({}), /cert/);
    });
  } finally {
    await folder.remove();
  }
});

cassandraTest("the schema is read at any consistency, though each node has the only copy", async (fixture) => {
  const found = Effect.provide(Effect.flatMap(Cql, keyspaces), layerFor(fixture, { consistency: "TWO" }));
  assert.ok((await run(found)).flat().includes(fixture.keyspace));
});

cassandraTest("a scan gets past more tombstones than the server allows in a page", async (fixture) => {
  const { client, keyspace } = fixture;
  await createJournal(fixture);
  // Each tag that is removed leaves a tombstone, and the server gives up after 100,000.
  const remove = (id, n, count) =>
    client.execute(
      `UPDATE ${keyspace}.messages SET tags = tags - ? WHERE persistence_id = ? AND partition_nr = 0
        AND sequence_nr = ? AND timestamp = minTimeuuid(0)`,
      [numbers(1, count).map(String), id, n],
      { prepare: true },
    );
  await insertRows(fixture, history("a", 1, 6));
  for (const n of numbers(1, 6)) await remove("a", n, 18_000);
  assert.deepEqual(byId(await collect(fixture)), { a: numbers(1, 6) });

  for (const n of numbers(7, 12)) await remove("a", n, 18_000);
  const one = Cassandra.eventsByPersistenceId({ keyspace, persistenceId: "a" });
  await assert.rejects(read(fixture, one), { kind: "failed", message: /tombstone_failure_threshold/ });
});

cassandraTest("an empty page does not end a result", async (fixture) => {
  const { keyspace } = fixture;
  await createTagViews(fixture);
  await insertRows(fixture, [...history("a", 1, 9, 4), ...history("b", 1, 9, 4, Date.now())]);
  await insertTagRows(fixture, series("a", 5, HOUR, HOUR / 2));
  const all = (source) => scan(fixture, { source, pageSize: 2, emptyPages: true });
  const byOne = Cassandra.eventsByPersistenceId({ keyspace, persistenceId: "a", fromSequenceNr: 6 });
  assert.deepEqual(byId(await all(Cassandra.eventTable({ keyspace }))), { a: numbers(1, 9), b: numbers(1, 9) });
  assert.deepEqual(byId(await all(byOne)), { a: numbers(6, 9) });
  assert.deepEqual(byId(await all(byTag(fixture))), { a: numbers(1, 5) });
  assert.deepEqual((await all(Cassandra.persistenceIds({ keyspace }))).sort(), ["a", "b"]);
});
