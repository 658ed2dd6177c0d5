import assert from "node:assert/strict";
import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { DatabaseSync } from "node:sqlite";
import { test } from "node:test";
import { tablePrinter } from "../../cli/sql/printing.ts";
import * as Kafka from "../../connectors/kafka/mod.ts";
import { Pipeline } from "../../mod.ts";
import { append } from "../connectors/kafka/plugin_support.ts";
import { deposits, folderTest, writeJournal } from "../connectors/sqlite/fixtures.ts";
import { createTopic, kafkaTest, runCli, spawnCli } from "../services/mod.ts";
import { inFolder, until } from "../runners/spark/support.ts";

async function printed(args, options) {
  const { code, stdout, stderr } = await runCli(["sql", ...args], options);
  assert.equal(code, 0, stderr);
  return stdout;
}

folderTest("sql sums a journal's payloads exactly, and writes Parquet", async (cwd) => {
  const payloads = [{ amount: 0.1, long: 2n ** 63n - 1n }, { amount: 0.2, long: 2 }, "no object"];
  await writeJournal(join(cwd, "j.db"), deposits(3).map((event, index) => ({ ...event, event: payloads[index] })));
  const call = ["sqlite:j.db", "SELECT sum(event.amount) AS a, sum(event.long) AS b FROM events", "-o", "o.parquet"];
  assert.equal(await printed(call, { cwd }), "");
  assert.equal(await printed(["o.parquet", "FROM events"], { cwd }), '{"a":0.3,"b":9223372036854775809}\n');
  const again = await runCli(["sql", ...call], { cwd });
  assert.deepEqual([again.code, /--overwrite/.test(again.stderr)], [2, true]);
});

folderTest("a bad payload fails or is skipped, and a wrong field shows the right ones", async (cwd) => {
  await writeJournal(join(cwd, "j.db"), deposits(3));
  const wrong = await runCli(["sql", "sqlite:j.db", "SELECT event.m FROM events"], { cwd });
  assert.deepEqual([wrong.code, wrong.stdout], [2, ""]);
  assert.match(wrong.stderr, /LINE 1: SELECT event.m FROM events\n {21}\^[^]*persistenceId, .*event\.n/);

  const database = new DatabaseSync(join(cwd, "j.db"));
  database.exec("UPDATE tailrace_events SET payload = x'7b' WHERE ordering = 1");
  database.close();
  const failed = await runCli(["sql", "sqlite:j.db", "SELECT sum(event.n) FROM events"], { cwd });
  assert.deepEqual([failed.code, failed.stdout], [1, ""]);
  assert.match(failed.stderr, /"account-0", sequence number 1/);
  const skipped = await runCli(["sql", "sqlite:j.db", "SELECT count(*) AS n FROM events", "--on-error=skip"], { cwd });
  assert.deepEqual([skipped.stdout, /Skipped 1 of 3/.test(skipped.stderr)], ['{"n":2}\n', true]);
});

test("sql reads standard input, and its CSV keeps text as text", async () => {
  const input = 'name;n\n"=1,2";3\n';
  const csv = await printed(["-", "SELECT name, n::INT + 1 AS n FROM events", "--format=csv", "--csv"], { input });
  assert.equal(csv, `name,n\n"'=1,2",4\n`);
});

folderTest("sql reads an Eventuate log", async (cwd) => {
  const url = "eventuate+sqlite:e.db?log=L_default";
  await writeJournal(join(cwd, "j.db"), deposits(4));
  const copied = await runCli(["copy", "sqlite:j.db", url], { cwd });
  assert.equal(copied.code, 0, copied.stderr);
  const query = "SELECT sum(payload.n) AS n, max(localSequenceNr) AS last FROM events";
  assert.equal(await printed([url, query], { cwd }), '{"n":6,"last":4}\n');
});

kafkaTest("sql reads Kafka records, and leaves groups alone", async ({ brokers }) => {
  const url = `kafka://${brokers}/${await append(brokers, ['{"n":1}', '{"n":2}'])}?format=json`;
  const query = 'SELECT sum(value.n) AS n, max("offset") AS last FROM events';
  assert.equal(await printed([url, query]), '{"n":3,"last":1}\n');
  const grouped = await runCli(["sql", `${url}&group=g`, query]);
  assert.deepEqual([grouped.code, /group/.test(grouped.stderr)], [2, true], grouped.stderr);
});

kafkaTest("sql reads Kafka's events, with protobuf payloads", ({ brokers }) =>
  inFolder(async (cwd) => {
    writeFileSync(join(cwd, "a.proto"), 'syntax = "proto3"; package bank; message Deposited { int64 n = 1; }');
    // 2^63 - 1.
    const raw = Uint8Array.of(8, ...Array(8).fill(255), 127);
    const events = deposits(3).map((event) => ({ ...event, event: undefined, serializerId: 2, raw }));
    const topic = await createTopic(brokers, 2);
    await Pipeline.runPromise(
      Pipeline.from(events).pipe(Pipeline.to(Kafka.events({ topic })), Pipeline.provide(Kafka.layer({ brokers }))),
    );
    const query = "SELECT type, sum(event.n) AS n, count(DISTINCT persistenceId) AS ids FROM events GROUP BY ALL";
    assert.equal(
      await printed([`kafka://${brokers}/${topic}`, query, "--proto", "a.proto"], { cwd }),
      `{"type":"bank.Deposited","n":${3n * (2n ** 63n - 1n)},"ids":3}\n`,
    );
  }));

folderTest("Ctrl-C stops a read and a query, and leaves no file", async (cwd) => {
  const temp = join(cwd, "temp");
  mkdirSync(temp);
  writeFileSync(join(cwd, "a.ndjson"), '{"a":1}\n{"a":"x"}\n');
  const query = "SELECT sum(hash(range)) FROM events, range(1000000000000)";
  for (const source of ["-", "a.ndjson"]) {
    const live = spawnCli(["sql", source, query, "--temp-dir", temp, "-o", "o.parquet"], { cwd });
    try {
      if (source === "-") await until("the spool exists", () => readdirSync(temp, { recursive: true }).length > 1);
      else await live.waitFor(/several kinds/);
      process.kill(live.child.pid, "SIGINT");
      assert.equal((await live.outcome).code, 130);
    } finally {
      live.child.kill("SIGKILL");
    }
    assert.deepEqual(readdirSync(cwd, { recursive: true }).sort(), ["a.ndjson", "temp"]);
  }
});

test("a table is aligned, and cannot steer the terminal", () => {
  const table = tablePrinter(["name\n", "n"]);
  assert.deepEqual((table.rows([["日本", 10n ** 5n], ["\x1b[2J", null]]) + table.end()).split("\n"), [
    "name\\u000a │      n",
    "───────────┼───────",
    "日本       │ 100000",
    "\\u001b[2J  │   NULL",
    "(2 rows)",
    "",
  ]);
});
