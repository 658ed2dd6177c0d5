import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import process from "node:process";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import { Pipeline } from "tailrace";
import * as Kafka from "tailrace/kafka";
import * as Serializers from "tailrace/serializers";
import { importScript } from "../../cli/script.ts";
import { copying, write } from "../connectors/cassandra/sink_support.ts";
import { collect } from "../connectors/cassandra/support.ts";
import { sqliteLog, until } from "../connectors/eventuate/support.ts";
import { folderTest } from "../connectors/sqlite/fixtures.ts";
import {
  addressOf,
  cassandra,
  createDatabase,
  kafkaTest,
  postgres,
  runCli,
  scratchFolder,
  serviceTest,
  uniqueName,
} from "../services/mod.ts";

const EXAMPLES = join(import.meta.dirname!, "../../examples");

/** Gives `use` an example's pipeline, with this test's addresses in place of its own, in an empty working folder. */
async function withExample(file: string, addresses: Record<string, unknown>, use: (pipeline) => Promise<void>) {
  let text = readFileSync(join(EXAMPLES, file), "utf8");
  for (const [own, ours] of Object.entries(addresses)) {
    assert.ok(text.includes(own), `${file} has no ${own}`);
    text = text.replaceAll(own, JSON.stringify(ours));
  }
  const [before, folder] = [process.cwd(), scratchFolder("example")];
  process.chdir(folder.path);
  try {
    writeFileSync(file, text);
    await use((await importScript(file)).default);
  } finally {
    process.chdir(before);
    folder.remove();
  }
}

/** Runs an endless job for as long as `body` takes. */
async function whileRunning(job, body: () => Promise<void>) {
  const stop = new AbortController();
  const running = Pipeline.runPromise(job, { name: "example", stop: stop.signal, checkpointEveryMs: 50 });
  try {
    await Promise.race([body(), running.then(() => assert.fail("The job ended"))]);
  } finally {
    stop.abort();
    await running;
  }
}

const movement = (account: string, sequenceNr: number, amount: number, type = "Deposited", more = {}) => ({
  persistenceId: account,
  sequenceNr,
  manifest: `bank.${type}`,
  event: { account, amount, ...more },
  tags: ["account"],
});
const rowsOf = (file: string) => readFileSync(file, "utf8").trim().split("\n").sort().map((line) => JSON.parse(line));
const inCassandra = ({ host, port, keyspace }) => ({ '"127.0.0.1"': `${host}:${port}`, '"akka"': keyspace });

async function newJournal(events) {
  const journal = { ...await addressOf(cassandra), keyspace: uniqueName() };
  await write(journal, events);
  return journal;
}

// Creating tables is slow, so these share a journal.
serviceTest("the examples that read Cassandra", [cassandra, postgres], async () => {
  const journal = await newJournal([
    movement("a", 1, 250),
    movement("a", 2, 30, "Withdrawn"),
    movement("b", 1, 7),
    { persistenceId: "old", sequenceNr: 1, manifest: "bank.Paid", event: { account: "old", euros: 4 } },
  ]);
  const addresses = inCassandra(journal);

  await withExample("balances.ts", addresses, async (job) => {
    await Pipeline.runPromise(job);
    assert.deepEqual(rowsOf("balances.ndjson"), [{ key: "a", value: 250 }, { key: "b", value: 7 }]);

    const url = `cassandra://${journal.host}:${journal.port}/${journal.keyspace}`;
    const xml = await runCli(["run", join(EXAMPLES, "large_deposits.xml"), `-Djournal=${url}`]);
    assert.equal(xml.code, 0, xml.stderr);
    assert.deepEqual(rowsOf("large.ndjson"), [{ persistenceId: "a", event: { amount: 250 } }]);
  });

  const target = { ...journal, keyspace: uniqueName() };
  await withExample("migration.ts", { ...addresses, '"pekko"': target.keyspace }, async (job) => {
    await Pipeline.runPromise(job);
    const copied = (await collect(target)).map((e) => `${e.persistenceId} ${e.sequenceNr} ${e.type} ${e.event.amount}`);
    assert.deepEqual(copied.sort(), [
      "a 1 bank.Deposited 250",
      "a 2 bank.Withdrawn 30",
      "b 1 bank.Deposited 7",
      "old 1 bank.Deposited 4",
    ]);
  });

  const { url, query } = await createDatabase(await addressOf(postgres));
  const shows = (expected: string) =>
    until(async () => {
      const rows = await query("SELECT account, balance FROM balances ORDER BY 1").catch(() => []);
      return rows.map(({ account, balance }) => `${account}=${balance}`).join() === expected;
    });
  await withExample("projection.ts", { ...addresses, "{}": { url } }, (job) =>
    whileRunning(job, async () => {
      await shows("a=220,b=7");
      await write(journal, [movement("b", 2, 3)]);
      await shows("a=220,b=10");
    }));

  const delimited = { id: 9001, decode: () => null, encode: () => Buffer.from("savings|12") };
  const custom = copying(journal, [{ ...movement("c", 1, 0), serializerId: 9001 }]);
  await Effect.runPromise(Effect.provide(custom, Serializers.layer(delimited)));
  await withExample("serializer.ts", addresses, async (pipeline) => {
    assert.deepEqual((await Pipeline.collectPromise(pipeline)).filter(({ account }) => account === "savings"), [
      { account: "savings", amount: 12 },
    ]);
  });
});

kafkaTest("windows.ts sums each minute, and counts a repeated event once", async ({ brokers, topic }) => {
  const name = await topic(1);
  const at = (sequenceNr: number, amount: number, at: number) => movement("a", sequenceNr, amount, "Deposited", { at });
  await Pipeline.runPromise(
    Pipeline.from([at(1, 5, 1000), at(2, 2, 59_000), at(2, 2, 59_000), at(3, 1, 70_000)]).pipe(
      Pipeline.to(Kafka.events({ topic: name })),
      Pipeline.provide(Kafka.layer({ brokers })),
    ),
  );
  await withExample("windows.ts", { '"events"': name, '["127.0.0.1:9092"]': brokers }, async (pipeline) => {
    const first = await Pipeline.collectPromise(pipeline.pipe(Pipeline.take(1)));
    assert.deepEqual(first, [{ key: "a", start: 0, end: 60_000, value: 7 }]);
  });
});

folderTest("write_back.ts answers a large deposit after its cause", async (folder) => {
  const bank = sqliteLog(join(folder, "bank.db"), "Bank_default");
  await bank.write([movement("a", 1, 5), movement("b", 1, 20_000)]);
  const { port, close } = await bank.serve({});
  await withExample("write_back.ts", { 2552: port }, async (job) => {
    const alerts = sqliteLog(resolve("alerts.db"), "Alerts_default");
    await whileRunning(job, () => until(async () => (await alerts.read().catch(() => [])).length > 0));
    assert.deepEqual((await alerts.read()).map((e) => [e.payload, { ...e.vectorTimestamp }]), [
      ["Review b", { Bank_default: 2, Alerts_default: 1 }],
    ]);
  }).finally(close);
});

test("connector.ts archives every letter", () =>
  withExample("connector.ts", {}, async (job) => {
    for (const [sender, name] of [["ann", "1"], ["ann", "2"], ["bob", "1"]]) {
      mkdirSync(join("inbox", sender), { recursive: true });
      writeFileSync(join("inbox", sender, name), `${name} from ${sender}`);
    }
    await Pipeline.runPromise(job);
    const archived = readdirSync("archive").sort().map((name) => `${name}: ${readFileSync(join("archive", name))}`);
    assert.deepEqual(archived, ["ann-1: 1 from ann", "ann-2: 2 from ann", "bob-1: 1 from bob"]);
  }));
