import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pekkoTest, runCli, scratchFolder } from "../../services/mod.ts";
import { numbers } from "./journal_rows.ts";
import { byId, collect } from "./support.ts";

const deposits = (account, count) =>
  numbers(1, count).map((amount) => ({ type: "bank.Deposited", value: { account, amount }, tags: ["money"] }));
const parseLines = (text) => text.trim().split("\n").map((line) => JSON.parse(line));

pekkoTest("each id arrives as Pekko replays it, across partitions and deletions", async (fixture) => {
  const pekko = fixture.pekko.with({ partitionSize: 5 });
  const started = Date.now();
  const writes = [
    { persistenceId: "single", events: deposits("a", 23) },
    { persistenceId: "batched", events: deposits("b", 23), batchSize: 4 },
    { persistenceId: "trimmed", events: deposits("c", 17), deleteTo: 11 },
    { persistenceId: "erased", events: deposits("d", 7), deleteTo: 7 },
    { persistenceId: "cbor", events: [{ type: "bank.Transferred", value: { from: "a", to: "b", amount: 3 } }] },
  ];
  await pekko.write(writes);
  const replayed = [];
  for (const { persistenceId } of writes) replayed.push(...await pekko.eventsByPersistenceId(persistenceId));
  const events = await collect(fixture);
  assert.equal(events.length, 53);
  assert.deepEqual(byId(events), byId(replayed));
  assert.deepEqual(byId(events, "event"), byId(replayed, "value"));
  assert.deepEqual(byId(events, "type"), byId(replayed, "type"));
  const last = events.findLast((event) => event.persistenceId === "single");
  assert.deepEqual([last.partition, last.tags, last.serializerId], [4, ["money"], 31]);
  assert.ok(last.timestamp >= started && last.timestamp <= Date.now());
  assert.match(last.writerUuid, /^[\da-f-]{36}$/);

  const { code, stdout } = await runCli(["cat", `cassandra://${fixture.host}:${fixture.port}/${fixture.keyspace}`]);
  assert.equal(code, 0);
  assert.deepEqual(byId(parseLines(stdout), "event"), byId(replayed, "value"));
});

const balances = `import { Schema } from "effect";
import { Pipeline } from "tailrace";
import * as Cassandra from "tailrace/cassandra";
import * as Files from "tailrace/files";

const Deposited = Schema.Struct({ account: Schema.String, amount: Schema.Number });

export default Pipeline.from(Cassandra.eventTable({ keyspace: "akka" })).pipe(
  Pipeline.decode({ "bank.Deposited": Deposited }),
  Pipeline.keyBy((e) => e.event.account),
  Pipeline.fold(0, (sum, e) => sum + e.event.amount),
  Pipeline.to(Files.ndjson("balances.ndjson", { overwrite: true })),
  Pipeline.provide(Cassandra.layer({ contactPoints: ["127.0.0.1"] })),
);
`;

pekkoTest("the balances script runs from the command line, and is refused without its layer", async (fixture) => {
  await fixture.pekko.write([
    { persistenceId: "a", events: [...deposits("a", 4), { type: "string", value: "passed over" }] },
    { persistenceId: "b", events: deposits("b", 3) },
  ]);
  const folder = scratchFolder("balances");
  const run = (script) => {
    writeFileSync(join(folder.path, "balances.ts"), script.replace('"akka"', `"${fixture.keyspace}"`));
    const env = { TAILRACE_CASSANDRA_PORT: String(fixture.port), INIT_CWD: folder.path };
    return runCli(["run", "balances.ts"], { cwd: folder.path, env });
  };
  try {
    const { code, stderr } = await run(balances);
    assert.equal(code, 0, stderr);
    const lines = parseLines(readFileSync(join(folder.path, "balances.ndjson"), "utf8"));
    assert.deepEqual(lines.toSorted((x, y) => x.value - y.value), [{ key: "b", value: 6 }, { key: "a", value: 10 }]);
    const refused = await run(balances.replace(/.*Pipeline.provide.*/, ""));
    assert.equal(refused.code, 2);
    assert.match(refused.stderr, /Cassandra\.layer/);
  } finally {
    folder.remove();
  }
});
