import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import * as BigDecimal from "effect/BigDecimal";
import { createJournal, history, insertRows, numbers } from "../connectors/cassandra/journal_rows.ts";
import { folderTest, writeJournal } from "../connectors/sqlite/fixtures.ts";
import { cassandraTest, runCli } from "../services/mod.ts";

async function inspect(cwd: string | undefined, ...args: string[]) {
  const { code, stdout, stderr } = await runCli(["inspect", ...args], { cwd });
  assert.deepEqual([code, stderr], [0, ""]);
  return args.includes("--json") ? JSON.parse(stdout) : stdout;
}

const counts = (report) => Object.fromEntries(report.faults.map(({ kind, count }) => [kind, count]));
const utf8 = (text: string) => new TextEncoder().encode(text);
const line = (persistenceId: string, sequenceNr: number, more = {}) =>
  JSON.stringify({ persistenceId, sequenceNr, event: "e", ...more });

folderTest("a journal and its raw export give one report, with every fault", async (cwd) => {
  const paid = { manifest: "shop.Paid#2", event: { cents: 1 }, tags: ["paid"] };
  await writeJournal(join(cwd, "j.db"), [
    { persistenceId: "a", sequenceNr: 5, ...paid, timestamp: 2000 },
    { persistenceId: "a", sequenceNr: 6, ...paid, event: { cents: 2n ** 60n + 1n, note: null }, timestamp: 1000 },
    { persistenceId: "a", sequenceNr: 9, ...paid },
    { persistenceId: "b", sequenceNr: 1, ...paid, event: undefined, serializerId: 31, raw: utf8('{"cents":') },
    { persistenceId: "b", sequenceNr: 2, manifest: "Own", serializerId: 9001, event: utf8("x|y") },
  ]);
  const report = await inspect(cwd, "sqlite:j.db", "--json");
  assert.deepEqual({ ...report, types: report.types[0], faults: counts(report) }, {
    reportFormat: 1,
    stoppedBy: null,
    facts: {},
    events: 5,
    persistenceIds: 2,
    eventsWithoutId: 0,
    timeSpan: { first: "1970-01-01T00:00:01.000Z", last: "1970-01-01T00:00:02.000Z" },
    largestIds: [
      { persistenceId: "a", events: 3, firstSequenceNr: 5, lastSequenceNr: 9 },
      { persistenceId: "b", events: 2, firstSequenceNr: 1, lastSequenceNr: 2 },
    ],
    types: {
      type: "shop.Paid",
      events: 4,
      undecodable: 1,
      serializers: [{ id: 31, name: "Jackson JSON", events: 4 }],
      manifests: ["shop.Paid#2"],
      shape: "{ cents: long, note?: null }",
    },
    eventsOfUnlistedTypes: 0,
    faults: { "holes": 1, "corrupt payloads": 1, "unknown serializers": 1 },
  });
  assert.deepEqual(report.faults[0].examples, ['"a", sequence numbers 7 to 8']);
  assert.match(report.faults[1].examples[0], /^"b", sequence number 1: Cannot decode/);
  await runCli(["copy", "sqlite:j.db", "raw.ndjson", "--raw"], { cwd });
  assert.deepEqual(await inspect(cwd, "raw.ndjson", "--json"), report);

  writeFileSync(
    join(cwd, "own.ts"),
    `import { layer } from "tailrace/serializers";
     export default layer({ id: 9001, decode: (bytes) => new TextDecoder().decode(bytes).split("|") });`,
  );
  const text = await inspect(cwd, "sqlite:j.db", "--serializers", "own.ts");
  assert.match(text, /^ {2}1 {2}Own {2}\[serializer 9001\]\n +string\[\]$/m);
  assert.doesNotMatch(text, /unknown serializers/);
  assert.deepEqual(counts(await inspect(cwd, "sqlite:j.db?tag=paid", "--json")), { "corrupt payloads": 1 });
});

folderTest("bad lines, repeats and values without ids are counted, and no escape gets through", async (cwd) => {
  const odd = "\x1b[2J\x9b\u202e\r\n\x07";
  const lines = [
    ...[3, 1, 2, 2].map((n) => line(odd, n, { manifest: odd, event: { [odd]: 1 }, timestamp: 9e15 })),
    ...numbers(1, 8).map(() => '{"cut\x9b'),
    line("text", 1, { sequenceNr: "1" }),
    line("bare", 1, { event: undefined }),
    ...["null", "7", '{"other":[1]}'],
  ];
  writeFileSync(join(cwd, "in.ndjson"), lines.join("\n"));
  const outputs = await Promise.all([[], ["--schemas"]].map((flags) => inspect(cwd, "in.ndjson", ...flags)));
  const { stdout } = await runCli(["inspect", "in.ndjson", "--json"], { cwd });
  for (const text of [...outputs, stdout]) assert.doesNotMatch(text.replaceAll("\n", ""), /[\p{Cc}\p{Cf}]/u);
  const report = JSON.parse(stdout);
  assert.deepEqual(counts(report), { "two writers": 1, "damaged rows": 10 });
  assert.match(report.faults[1].examples.join("\n"), /^Line 5 of /m);
  assert.deepEqual([report.events, report.eventsWithoutId, report.largestIds[0].persistenceId], [7, 3, odd]);
});

folderTest("an empty source is no fault, and a cut one gives what was read and fails", async (cwd) => {
  writeFileSync(join(cwd, "empty.ndjson"), "");
  assert.match(await inspect(cwd, "empty.ndjson"), /^Events +0\n[^]*No faults found/);
  const whole = gzipSync(numbers(1, 100_000).map((n) => line("a", n)).join("\n"));
  writeFileSync(join(cwd, "cut.ndjson.gz"), whole.subarray(0, -100));
  const { code, stdout, stderr } = await runCli(["inspect", "cut.ndjson.gz"], { cwd });
  assert.equal(code, 1);
  assert.match(stdout, /^Events +\d\d,\d{3}\n[^]*only what could be read/);
  assert.match(stderr, /^error: .*cut\.ndjson\.gz/);
  assert.equal((await runCli(["inspect", "empty.ndjson", "--json", "--schemas"], { cwd })).code, 2);
});

folderTest("printed Schemas have the right types, and decode the same journal without loss", async (cwd) => {
  const wide = BigDecimal.fromStringUnsafe("0.12345678901234567890123");
  const nested = (depth: number) => depth === 0 ? 1 : { next: nested(depth - 1) };
  const payloads = [
    ["shop.Paid", { id: 1, total: 1.5, note: null, either: "7", lines: [], blob: Uint8Array.of(1) }],
    ["shop.Paid", { id: 2n ** 62n + 1n, total: wide, note: "n", either: 7, lines: [{ n: 1 }, {}], blob: { a: 1 } }],
    ["shop.Paid", { id: 3, total: 10n ** 30n + 1n, note: "n", either: [true], lines: [], blob: {}, late: true }],
    ['odd "*/\n\\\u2028', JSON.parse('{"__proto__":{"a":1},"constructor":1,"a-b":2,"":3,"class":4}')],
    ['odd "*/\n\\\u2028', { "a-b": 1 }],
    ["__proto__", { byKey: Object.fromEntries(numbers(1, 300).map((n) => [`k${n}`, { n, [`f${n % 2}`]: "x" }])) }],
    ["Deep", nested(30)],
    ["Object$", {}],
    ["", "text"],
    ["", true],
  ];
  await writeJournal(
    join(cwd, "j.db"),
    payloads.map(([manifest, event], index) => ({
      persistenceId: "p",
      sequenceNr: index + 1,
      manifest,
      event,
      serializerId: manifest === "shop.Paid" ? 33 : undefined,
    })),
  );
  writeFileSync(join(cwd, "schemas.ts"), await inspect(cwd, "sqlite:j.db", "--schemas"));
  assert.match(readFileSync(join(cwd, "schemas.ts"), "utf8"), /byKey: Schema\.Record\(/);
  writeFileSync(
    join(cwd, "use.ts"),
    `import { Pipeline } from "tailrace";
     import * as Sqlite from "tailrace/sqlite";
     import { schemas } from "./schemas.ts";
     type Paid = typeof schemas["shop.Paid"]["Type"];
     export const fields = (paid: Paid): [bigint, number, string | null] => [paid.id, paid.total.scale, paid.note];
     // @ts-expect-error: it is optional
     export const late = (paid: Paid): boolean => paid.late;
     export default Pipeline.from(Sqlite.eventTable()).pipe(
       Pipeline.decode(schemas),
       Pipeline.provide(Sqlite.layer({ path: "j.db" })),
     );`,
  );
  const [decoded, stored] = await Promise.all([["run", "use.ts"], ["cat", "sqlite:j.db"]].map(async (args) => {
    const { code, stdout, stderr } = await runCli(args, { cwd });
    assert.equal(code, 0, stderr);
    return stdout.trim().split("\n").map((text) => JSON.parse(text));
  }));
  assert.equal(decoded.length, payloads.length);
  assert.deepEqual(decoded, stored);

  // Bun has no type checker.
  if (!process.versions.deno) return;
  const config = fileURLToPath(new URL("../../deno.json", import.meta.url));
  const check = spawnSync(process.execPath, ["check", "--config", config, "use.ts"], { cwd, encoding: "utf8" });
  assert.equal(check.status, 0, check.stderr);
});

cassandraTest("Cassandra's facts and faults join those of the events", async (fixture) => {
  const { client, keyspace, host, port } = fixture;
  await createJournal(fixture);
  await insertRows(fixture, [
    ...history("trimmed", 1, 16, 7),
    ...history("twice", 1, 3, 7),
    { id: "twice", sequenceNr: 2, at: Date.UTC(2021, 0, 1), writer: "other" },
    ...numbers(1, 7).map((sequenceNr) => ({ id: "hollow", sequenceNr, payload: null })),
  ]);
  await client.execute(`INSERT INTO ${keyspace}.metadata (persistence_id, deleted_to) VALUES ('trimmed', 3)`);
  const url = `cassandra://${host}:${port}/${keyspace}`;
  const report = await inspect(undefined, url, "--json");
  assert.deepEqual([report.facts.generation, report.facts.partitionSize, report.events], ["G7", 7, 17]);
  assert.deepEqual(counts(report), { "two writers": 1, "rows below deleted_to": 3, "damaged rows": 7 });
  const one = await inspect(undefined, `${url}?persistenceId=hollow`, "--json");
  assert.deepEqual(counts(one), { "damaged rows": 7 });
});
