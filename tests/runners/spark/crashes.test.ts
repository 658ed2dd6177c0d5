import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import process from "node:process";
import { Pipeline } from "../../../mod.ts";
import * as Kafka from "../../../connectors/kafka/mod.ts";
import { createJournal, insertRows } from "../../connectors/cassandra/journal_rows.ts";
import { withKeyspace } from "../../services/cassandra_fixtures.ts";
import {
  addressOf,
  cassandra,
  createDatabase,
  createTopic,
  executorPids,
  kafka,
  postgres,
  sparkTest,
  spawnCli,
} from "../../services/mod.ts";
import { range } from "../../support/pipelines.ts";
import { inFolder, isAlive, rowsOf, scriptFor, until } from "./support.ts";

const inOrder = (hash, n) => (hash * 31 + n) % 1_000_003;
const PATIENT = { timeoutMs: 400_000 };

sparkTest(
  "an executor that is killed in mid-job leaves exact results",
  (spark) =>
    inFolder(async (folder) =>
      withKeyspace(await addressOf(cassandra), undefined, async (journal) => {
        await createJournal(journal);
        // A second partition makes a second round of reads.
        const rows = range(20).flatMap((id) =>
          range(100).map((n) => ({ id: `id-${id}`, sequenceNr: n + 1, partition: n < 60 ? 0 : 1 }))
        );
        await insertRows(journal, rows);
        const settings = {
          name: "journal",
          node: `${journal.host}:${journal.port}`,
          keyspace: journal.keyspace,
          folder,
        };
        const run = spawnCli(["run", scriptFor(folder, settings), "--master", spark.url], PATIENT);
        await until("a reducer is at work", () => existsSync(`${folder}/worker`) || run.child.exitCode !== null);
        const worker = Number(readFileSync(`${folder}/worker`, "utf8"));
        const executors = executorPids(spark);
        let executor = worker;
        // A runtime from npm has a wrapper in between.
        while (!executors.includes(executor)) {
          executor = Number(execFileSync("ps", ["-o", "ppid=", "-p", `${executor}`]));
        }
        process.kill(executor, "SIGKILL");

        const { code, stderr } = await run.outcome;
        assert.equal(code, 0, stderr);
        assert.match(stderr, /read 2,000, wrote 2,000/);
        let hash = 0;
        const hashes = range(100).map((n) => hash = inOrder(hash, n + 1));
        const found = Object.entries(Object.groupBy(rowsOf(`${folder}/out`), ({ key }) => key));
        assert.equal(found.length, 20);
        for (const [, own] of found) assert.deepEqual(own.map(({ value }) => value), hashes);
        await until("its worker has gone", () => !isAlive(worker));
      })
    ),
  [cassandra],
);

sparkTest(
  "a live run goes from here to Spark and back, is killed on the way, and shows no secret",
  (spark) =>
    inFolder(async (folder) => {
      const { brokers } = await addressOf(kafka);
      const [topic, database] = [await createTopic(brokers, 2), await createDatabase(await addressOf(postgres))];
      const script = scriptFor(folder, { name: "topic", brokers, topic, url: database.url, folder });
      const expected = new Map();
      let produced = 0;

      async function produce() {
        const values = range(300).map(() => ({ id: `id-${produced % 10}`, n: produced++ }));
        for (const { id, n } of values) expected.set(id, inOrder(expected.get(id) ?? 0, n));
        const sink = Kafka.topic({ topic, format: "json", key: ({ id }) => id, guarantee: "at-least-once" });
        await Pipeline.runPromise(
          Pipeline.from(values).pipe(Pipeline.to(sink), Pipeline.provide(Kafka.layer({ brokers }))),
        );
      }
      const hashes = async () =>
        new Map(
          (await database.query("SELECT * FROM hashes").catch(() => [])).map((row) => [row.key, Number(row.value)]),
        );
      async function runUntilCaughtUp(flags, signal, windows) {
        await produce();
        const run = spawnCli(["run", script, "--checkpoints", database.url, ...flags], PATIENT);
        await until("it has caught up", async () => {
          if (run.child.exitCode !== null) assert.fail((await run.outcome).stderr);
          const found = await hashes();
          return [...expected].every(([id, hash]) => found.get(id) === hash) &&
            rowsOf(`${folder}/windows`).length >= windows;
        });
        process.kill(run.child.pid, signal);
        return await run.outcome;
      }

      const onSpark = ["--master", spark.url, "--epoch-ms", "1000"];
      await runUntilCaughtUp([], "SIGINT", 20);
      // Its last windows are still to fire when it is killed.
      await runUntilCaughtUp(onSpark, "SIGKILL", 0);
      const stopped = await runUntilCaughtUp(onSpark, "SIGINT", 80);
      assert.deepEqual([stopped.code, /Stopped .*exactly-once/.test(stopped.stderr)], [0, true], stopped.stderr);
      await runUntilCaughtUp([], "SIGINT", 110);

      const windows = rowsOf(`${folder}/windows`).map(({ key, start, value }) => `${key} ${start} ${value}`);
      assert.deepEqual(
        windows.sort(),
        range(11).flatMap((n) => range(10).map((id) => `id-${id} ${n * 100} 10`)).sort(),
      );

      const [{ id: app }] = await (await fetch(`${spark.ui}/api/v1/applications`)).json();
      const pages = ["sql?details=true&planDescription=true&length=10000", "jobs", "stages", "environment"]
        .map((page) => `/api/v1/applications/${app}/${page}`);
      const shown = await Promise.all(
        [...pages, "/connect/"].map(async (page) => (await fetch(spark.ui + page)).text()),
      );
      assert.match(shown[0], /ScriptTransformation/);
      const files = readdirSync(spark.folder, { recursive: true, withFileTypes: true }).filter((file) => file.isFile());
      assert.ok(files.some(({ name }) => name.endsWith(".sh")));
      for (const text of [...shown, ...files.map((file) => readIfThere(`${file.parentPath}/${file.name}`))]) {
        assert.equal(text.includes(database.password), false);
      }
    }),
  [kafka, postgres],
);

function readIfThere(path) {
  try {
    return readFileSync(path);
  } catch {
    return "";
  }
}

sparkTest("Ctrl-C cancels the job and leaves no worker behind", (spark) =>
  inFolder(async (folder) => {
    const run = spawnCli(["run", scriptFor(folder, { name: "stuck", folder }), "--master", spark.url], PATIENT);
    const workers = () =>
      existsSync(`${folder}/workers`) ? readFileSync(`${folder}/workers`, "utf8").trim().split("\n") : [];
    await until("they hold every core", () => workers().length === 2 || run.child.exitCode !== null);
    process.kill(run.child.pid, "SIGINT");
    const { code, stderr } = await run.outcome;
    assert.equal(code, 130, stderr);
    await until("the workers have gone", () => !workers().some((pid) => isAlive(Number(pid))));
    assert.equal(workers().length, 2);
  }));
