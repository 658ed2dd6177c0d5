import assert from "node:assert/strict";
import { Pipeline } from "tailrace";
import * as Cassandra from "tailrace/cassandra";
import { cassandraTest, freePorts, privateCassandraTest, runCli, serviceTest } from "../../services/mod.ts";
import { createJournal, history, insertRows, numbers } from "./journal_rows.ts";
import { byId, collect, layerFor } from "./support.ts";

/** The command must also exit by itself, so this shows that nothing was left open. */
async function assertRefused(url, message, expectedCode = 1) {
  const { code, stdout, stderr } = await runCli(["cat", url], { timeoutMs: 60_000 });
  assert.match(stderr, message);
  assert.doesNotMatch(stderr, /\.[jt]s:\d+|hunter2/);
  assert.deepEqual([code, stdout], [expectedCode, ""]);
}

serviceTest("no server", [], async () => {
  const [port] = await freePorts(0);
  await assertRefused(`cassandra://app:hunter2@127.0.0.1:${port}/ks`, /Cannot connect to Cassandra at 127.*running/s);
});

cassandraTest("a wrong keyspace, table or data centre names the right ones", async (fixture) => {
  const { host, port, keyspace, localDataCenter } = fixture;
  await createJournal(fixture);
  const server = `cassandra://${host}:${port}`;
  await assertRefused(`${server}/nowhere`, new RegExp(`"nowhere" does not exist.*${keyspace} \\(table messages`, "s"));
  await assertRefused(`${server}/${keyspace}/metadata`, /metadata is not a journal/);
  await assertRefused(`${server}/${keyspace}?localDataCenter=moon`, new RegExp(`"moon".*${localDataCenter}`, "s"), 2);
  await assert.rejects(collect(fixture, { table: `x"; DROP TABLE messages` }), /has no table/);
  await assert.rejects(collect(fixture, {}, { tls: true }), /TLS/);
  assert.deepEqual(await collect(fixture, { keyspace: keyspace.toUpperCase() }), []);
});

privateCassandraTest("login, TLS, and a restart in mid-scan", async (fixture) => {
  const { host, port, keyspace, username, password, certificatePath, certificatePem, server } = fixture;
  await createJournal(fixture);
  const rows = numbers(1, 150).flatMap((n) => history(`id-${n}`, 1, 100, 80));
  await insertRows(fixture, rows);
  const where = `${host}:${port}/${keyspace}`;
  await assertRefused(`cassandra://${where}`, /asks for a user name and password/);
  await assertRefused(`cassandra://${username}:hunter2@${where}`, /refused the user/);
  await assert.rejects(collect(fixture, {}, { username, password, tls: true }), /No TLS connection/);
  const env = { TAILRACE_CASSANDRA_USERNAME: username, TAILRACE_CASSANDRA_PASSWORD: password };
  const secured = await runCli(["cat", `cassandra://${where}?ca=${certificatePath}`, "--limit", "2"], { env });
  assert.deepEqual([secured.code, secured.stdout.trim().split("\n").length], [0, 2], secured.stderr);

  let seen = 0;
  let restarted;
  const events = await Pipeline.collectPromise(
    Pipeline.from(Cassandra.eventTable({ keyspace })).pipe(
      Pipeline.tap(() => {
        if (++seen === 1_000) restarted = server.restart();
      }),
      Pipeline.provide(layerFor(fixture, { username, password, tls: { ca: certificatePem } })),
    ),
  );
  await restarted;
  assert.deepEqual(byId(events), byId(rows));
});
