import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import { Pipeline, Sink, Source } from "tailrace";
import * as Cassandra from "tailrace/cassandra";
import * as Eventuate from "tailrace/eventuate";
import * as Files from "tailrace/files";
import * as Kafka from "tailrace/kafka";
import * as Sqlite from "tailrace/sqlite";
import { showLines } from "../../cli/checkpoints/text.ts";
import { WORDING } from "../../cli/checkpoints/wording.ts";
import { connectorFor } from "../../cli/urls.ts";
import { Checkpoints } from "../../core/checkpoint.ts";
import { memoryCheckpoints } from "../../runners/checkpoint/memory.ts";
import { movePosition } from "../../runners/checkpoint/move.ts";
import { resetCheckpoint } from "../../runners/checkpoint/reset.ts";
import { headOf, readSaved } from "../../runners/checkpoint/saved.ts";
import { viewOf } from "../../runners/checkpoint/view.ts";
import { deposits, folderTest, writeJournal } from "../connectors/sqlite/fixtures.ts";
import { cassandraTest, kafkaTest, postgresTest, runCli } from "../services/mod.ts";

const run = Effect.runPromise;
const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);
const numbers = (count, extra = {}) =>
  Source.make({
    name: "numbers",
    async *read(_split, from) {
      for (let n = from ?? 0; n < count; n++) yield { values: [n], position: n + 1, ...extra };
    },
  });

/** The commands and runs of the name `run`, on a store. */
function operating(layer = memoryCheckpoints(), open = Effect.provide(Checkpoints, layer)) {
  const using = (work) => run(Effect.scoped(Effect.flatMap(open, work)));
  const start = (job, options = {}) =>
    Pipeline.runPromise(job.pipe(Pipeline.provide(layer)), { name: "run", checkpointEveryMs: 0, ...options });
  return {
    using,
    start,
    show: () =>
      using((store) =>
        headOf(store, "run").pipe(
          Effect.flatMap((head) => readSaved(store, "run", head)),
          Effect.map((saved) => showLines(viewOf(saved, WORDING)).join("\n")),
        )
      ),
    set: (to, more = {}) => using((store) => movePosition(store, "run", WORDING, { to, ...more })),
    reset: (force = false) => using((store) => resetCheckpoint(store, "run", WORDING, force)),
    /** What a run delivers, up to a clean stop after `count` values. */
    async read(values, count = Infinity) {
      const [seen, stop] = [[], new AbortController()];
      const write = (batch) => void (seen.push(...batch) >= count && stop.abort());
      await start(values.pipe(Pipeline.to(Sink.make({ name: "seen", write }))), { stop: stop.signal });
      return seen;
    },
  };
}

async function atUrl(url) {
  const open = await connectorFor(url, "existingCheckpoints");
  return operating((await connectorFor(url, "checkpoints"))(url), Effect.suspend(() => open(url, "write")));
}

async function checkStore(url) {
  const { show, set, reset, read, start } = await atUrl(url);
  for (const look of [show, reset, show]) await assert.rejects(look(), /holds no checkpoints|does not exist/);
  const values = Pipeline.from(numbers(8));
  const seen = await read(values, 3);
  assert.match(await show(), new RegExp(`Source numbers\n  \\w+: ${seen.length}$`));
  await set("6");
  assert.deepEqual(await read(values), [6, 7]);
  await assert.rejects(set("1"), /has finished.*\n.*reset/);

  // Each change comes while a runner is live, and the one that follows starts where it says.
  for (const [change, first] of [[reset, 0], [() => set("5"), 5]]) {
    await reset();
    const write = async ([n]) => void (n === 2 && await change());
    await assert.rejects(start(values.pipe(Pipeline.to(Sink.make({ name: "seen", write })))), /taken over/);
    assert.deepEqual(await read(values), range(first, 8));
  }
}

folderTest("show, set and reset work on SQLite", (folder) => checkStore(`sqlite:${join(folder, "p.db")}`));
postgresTest("show, set and reset work on PostgreSQL", ({ url }) => checkStore(url));
cassandraTest(
  "show, set and reset work on Cassandra",
  ({ host, port, keyspace }) => checkStore(`cassandra://${host}:${port}/${keyspace}`),
);

test("set keeps the state of steps, and moves a split with memory only to its start", async () => {
  const { show, set, read } = operating();
  const sums = Pipeline.from(numbers(20, { remember: [["seen", true]] })).pipe(Pipeline.scan(0, (sum) => sum + 1));
  const before = await read(sums, 3);
  assert.match(await show(), /State: scan \(1 entry\)/);
  await assert.rejects(set("9"), /remembers what it has read/);
  await assert.rejects(set("start", { source: "number" }), /Did you mean numbers\?/);
  assert.equal((await set("start")).forgotten, 1);
  assert.equal((await read(sums)).at(-1), before.at(-1) + 20);
});

test("set drops a backlog only by force", async () => {
  const { show, set, read } = operating();
  const source = Source.make({
    name: "big",
    async *read(_split, from) {
      yield from === undefined ? { values: range(0, 5000), position: 1 } : { values: [-1], position: 2 };
    },
  });
  const slow = Pipeline.from(source).pipe(Pipeline.mapAsync((n) => sleep(20, n)));
  const seen = await read(slow, 1);
  assert.match(await show(), new RegExp(`: 1; ${5000 - seen.length} values before that`));
  await assert.rejects(set("1"), /--force/);
  await set("1", { force: true });
  assert.deepEqual(await read(slow), [-1]);
});

folderTest("a commit that a crash left pending survives set, and blocks reset", async (folder) => {
  const path = join(folder, "out.ndjson");
  const { show, set, reset, start } = operating();
  const file = Files.ndjson(path);
  const dying = (writer) => ({
    ...writer,
    commit: (commit) => commit.stage && commit.before ? Effect.die(new Error("killed")) : writer.commit(commit),
  });
  const job = (sink) => Pipeline.from(numbers(6)).pipe(Pipeline.to(sink));
  await assert.rejects(start(job({ ...file, open: (context) => Effect.map(file.open(context), dying) })), /killed/);
  assert.match(await show(), /Pending: files.ndjson has staged data/);
  await assert.rejects(reset(), /was not reset.*\n.*--force/);
  await set("5");
  await start(job(file));
  assert.equal(readFileSync(path, "utf8"), "0\n1\n5\n");
  await reset();
  await start(job(file), { overwrite: true });
  assert.equal(readFileSync(path, "utf8"), "0\n1\n2\n3\n4\n5\n");
});

folderTest("files, SQLite journals and Eventuate logs go on from the place that was set", async (folder) => {
  const [lines, path] = [join(folder, "in.ndjson"), join(folder, "j.db")];
  writeFileSync(lines, "\ufeff" + range(1, 60_001).map((n) => `{"n":${n},"text":"é"}\r\n`).join(""));
  await writeJournal(path, deposits(70));
  const reading = (source) => Pipeline.from(source).pipe(Pipeline.provide(Sqlite.layer({ path })));
  await Pipeline.runPromise(
    Pipeline.from(range(1, 10).map((n) => ({ payload: `event ${n}` }))).pipe(
      Pipeline.to(Eventuate.log({ store: "sqlite", logId: "L" })),
      Pipeline.provide(Sqlite.layer({ path })),
    ),
  );
  const byId = Sqlite.eventsByPersistenceId({ persistenceId: "account-1", follow: true });
  const cases = [
    [Pipeline.from(Files.read(lines)), "line=50000", "next line 50000", (row) => row.n, 50_000],
    [reading(Sqlite.eventTable({ follow: true })), "row=70", "next row 70", ({ event }) => event.n, 69],
    [reading(byId), "sequence=4", "next sequence number 4", (event) => event.sequenceNr, 4],
    [reading(Eventuate.embeddedEvents("L", { follow: true })), "sequence=7", "number 7", (e) => e.localSequenceNr, 7],
  ];
  for (const [values, position, shown, keyOf, first] of cases) {
    const { show, set, read } = operating();
    await read(values, 1);
    await assert.rejects(set("offset=1"), /Write \w+=N, or start/);
    await set(position);
    assert.ok((await show()).includes(shown), position);
    assert.equal(keyOf((await read(values, 1))[0]), first);
  }
});

kafkaTest("a partition goes on from its offset, and an unsettled transaction is left alone", async (fixture) => {
  const [input, output] = [await fixture.topic(), await fixture.topic()];
  const layer = Kafka.layer({ brokers: fixture.brokers });
  const into = (topic, values) => values.pipe(Pipeline.to(Kafka.topic({ topic })), Pipeline.provide(layer));
  await Pipeline.runPromise(into(input, Pipeline.from(range(0, 9))));
  const records = Pipeline.from(Kafka.records({ topics: [input], follow: true })).pipe(Pipeline.provide(layer));
  const reader = operating();
  const offsets = (await reader.read(records, 9)).map(({ offset }) => offset);
  await reader.set(`offset=${offsets[4]}`);
  assert.ok((await reader.show()).includes(`topic ${input}, partition 0, next offset ${offsets[4]}`));
  assert.equal((await reader.read(records, 1))[0].offset, offsets[4]);

  const writer = operating();
  const store = await writer.using(Effect.succeed);
  const isFinal = ({ changes }) => [...changes].some(({ key, value }) => key === "header" && value === null);
  const dying = { ...store, save: (name, save) => isFinal(save) ? Effect.die("killed") : store.save(name, save) };
  const job = into(output, Pipeline.from(numbers(3)));
  await assert.rejects(operating(Layer.succeed(Checkpoints, dying)).start(job), /killed/);
  await assert.rejects(writer.reset(), /Kafka transaction has not been settled/);
  await writer.start(job);
  await writer.reset();
  assert.equal((await writer.start(job)).written, 3);
});

cassandraTest("Cassandra's positions are shown, and moved only to the start", async ({ host, port, keyspace }) => {
  const layer = Cassandra.layer({ contactPoints: [`${host}:${port}`] });
  const events = deposits(21).map((event) => ({ ...event, timestamp: Date.UTC(2024, 4, 1) + event.event.n }));
  await Pipeline.runPromise(
    Pipeline.from(events).pipe(Pipeline.to(Cassandra.journal({ keyspace })), Pipeline.provide(layer)),
  );
  const cases = [
    [Cassandra.eventTable({ keyspace }), 1, /\d+ of \d+ splits done in round 1$/],
    [Cassandra.eventsByTag({ keyspace, tag: "third", follow: true }), 7, /read up to 2024-05-01T00:00:00.018Z/],
    [Cassandra.eventsByPersistenceId({ keyspace, persistenceId: "account-1", follow: true }), 3, /sequence number 4/],
  ];
  for (const [source, count, shown] of cases) {
    const { show, set, read } = operating();
    const values = Pipeline.from(source).pipe(Pipeline.provide(layer));
    const seen = await read(values, count);
    assert.match(await show(), shown);
    await assert.rejects(set("sequence=2"), /\n.*checkpoints reset/);
    if (!source.endless) continue;
    await set("start");
    assert.deepEqual(await read(values, count), seen);
  }
});

folderTest("the commands print what they find and replace, and looking changes nothing", async (cwd) => {
  const path = join(cwd, "p.db");
  const command = (...args) => runCli(["checkpoints", ...args, "--checkpoints", "sqlite:p.db"], { cwd });
  assert.equal((await command("list")).code, 1);
  assert.ok(!existsSync(path));
  const source = { ...numbers(9), identity: { feed: "https://ada:hunter 2@127.0.0.1/feed" } };
  const { length } = await (await atUrl(`sqlite:${path}`)).read(Pipeline.from(source), 2);
  const stored = readFileSync(path);
  assert.ok(!stored.includes("hunter"));
  assert.match((await command("list")).stdout, new RegExp(`^NAME .*\nrun +unfinished +\\S+Z +${length} +${length}\n$`));
  const { sources: [{ splits }], ...run } = JSON.parse((await command("show", "--name", "run", "--json")).stdout);
  assert.deepEqual(Object.keys(run), [
    "reportFormat",
    "name",
    "status",
    "savedAt",
    "read",
    "written",
    "state",
    "pending",
  ]);
  assert.equal(splits[0].json, length);
  assert.deepEqual([readFileSync(path), readdirSync(cwd)], [stored, ["p.db"]]);
  assert.match((await command("set", "7", "--name", "run")).stdout, new RegExp(`was: ${length}\n +now: 7\n`));
  assert.match((await command("reset", "--name", "run")).stdout, /^Reset run. It was:\n[^]*ada:\*\*\*@[^]*: 7\n/);
});

folderTest("list says why a checkpoint is unreadable, and escapes names also in JSON", async (cwd) => {
  const path = join(cwd, "p.db");
  const list = async (...args) =>
    (await runCli(["checkpoints", "list", "--checkpoints", `sqlite:${path}`, ...args])).stdout;
  const { start } = await atUrl(`sqlite:${path}`);
  const job = Pipeline.from(numbers(2)).pipe(Pipeline.to(Sink.make({ name: "nowhere", write() {} })));
  for (const name of ["a\u009b2J", "later"]) await start(job, { name });
  const database = new DatabaseSync(path);
  database.exec(`UPDATE tailrace_checkpoints SET record = '{"format":99}' WHERE name = 'later'`);
  database.close();
  assert.match(
    await list(),
    /\na\\u009b2J +finished .*\nlater +unreadable *\n.*"later" was written by a newer Tailrace/,
  );
  assert.match(await list("--json"), /^{"reportFormat":1,"name":"a\\u009b2J".*\n.*"unreadable","problem":/);
});
