import assert from "node:assert/strict";
import { existsSync, linkSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { folderTest, readJournal, writeJournal } from "../connectors/sqlite/fixtures.ts";
import { runCli, spawnCli } from "../services/child.ts";

const bytes = Uint8Array.of(0, 255, 7);
const events = [
  { event: "text", metadata: "meta", tags: ["a", "b"], timestamp: 5, writerUuid: "w", eventManifest: "v2" },
  { event: 7, serializerId: 19, metadata: 1, rawMetadata: { serializerId: 19, manifest: "", raw: bytes } },
  { event: 2n ** 63n - 1n, metadata: bytes, partition: 3 },
  { event: bytes, metadata: bytes, rawMetadata: { serializerId: 77, manifest: "M", raw: bytes } },
  { event: bytes, serializerId: 9001, manifest: "Own" },
  { event: { wide: 10n ** 30n + 1n }, manifest: "a.B#2" },
  { event: { n: 1.5 }, manifest: "a.C", serializerId: 33 },
  { event: null, serializerId: 0 },
].map((event, index) => ({ persistenceId: "p", sequenceNr: index + 1, ...event }));
events[1].rawMetadata!.raw = Uint8Array.of(1, 0, 0, 0);

async function copy(cwd: string, args: string, input?: string) {
  const outcome = await runCli(["copy", ...args.split(" ")], { cwd, input: input ?? "" });
  assert.equal(outcome.code, 0, outcome.stderr);
  return outcome;
}

folderTest("a journal is the same after a direct copy, a raw export and a decoded export", async (cwd) => {
  await writeJournal(join(cwd, "j.db"), events);
  assert.match((await copy(cwd, "sqlite:j.db sqlite:direct.db")).stderr, /^Finished.*read 8, wrote 8/);
  await copy(cwd, "sqlite:j.db raw.jsonl.gz --raw");
  await copy(cwd, "raw.jsonl.gz sqlite:raw.db --checkpoints sqlite:c.db --name n --sort");
  await copy(cwd, "- sqlite:decoded.db", (await copy(cwd, "sqlite:j.db -")).stdout);
  for (const name of ["direct.db", "raw.db", "decoded.db"]) {
    assert.deepEqual(await readJournal(join(cwd, name)), await readJournal(join(cwd, "j.db")), name);
  }
  const [shown, original] = [
    await runCli(["cat", "raw.jsonl.gz"], { cwd }),
    await runCli(["cat", "sqlite:j.db"], { cwd }),
  ];
  assert.equal(shown.stdout, original.stdout);
});

folderTest("a bad line stops an import, or is skipped and counted", async (cwd) => {
  const line = (n: number) => `{"persistenceId":"p","sequenceNr":${n},"event":"e"}\n`;
  writeFileSync(join(cwd, "in.ndjson"), `${line(1)}{"persi\n${line(2)}`);
  const failed = await runCli(["copy", "in.ndjson", "sqlite:j.db"], { cwd });
  assert.equal(failed.code, 1);
  assert.match(failed.stderr, /Line 2 of .*in\.ndjson/);
  assert.match((await copy(cwd, "in.ndjson sqlite:j.db --on-error skip")).stderr, /wrote 2, skipped 1/);
  assert.deepEqual((await readJournal(join(cwd, "j.db"))).map((e) => [e.event, e.serializerId]), [["e", 20], [
    "e",
    20,
  ]]);
});

folderTest("wrong copies are refused, and change nothing", async (cwd) => {
  await writeJournal(join(cwd, "j.db"), events);
  writeFileSync(join(cwd, "a.ndjson"), "{}\n");
  linkSync(join(cwd, "a.ndjson"), join(cwd, "link.ndjson"));
  for (
    const [args, expected] of [
      ["a.ndjson link.ndjson --overwrite", /same file/],
      ["sqlite:j.db?tag=a sqlite:./j.db", /same file/],
      ["sqlite:j.db a.ndjson", /--overwrite/],
      ["sqlite:j.db new.db", /sqlite:PATH/],
      ["missing.ndjson sqlite:new.db", /does not exist/],
    ] as const
  ) {
    const { code, stderr } = await runCli(["copy", ...args.split(" ")], { cwd });
    assert.equal(code, 2, args);
    assert.match(stderr, expected);
  }
  assert.deepEqual([readFileSync(join(cwd, "a.ndjson"), "utf8"), existsSync(join(cwd, "new.db"))], ["{}\n", false]);
});

folderTest("--limit ends a copy while standard input is still open", async (cwd) => {
  const live = spawnCli(["copy", "-", "-", "--limit", "1"], { cwd, timeoutMs: 30_000 });
  live.child.stdin.write('{"a":1}\n');
  const { code, stdout } = await live.outcome;
  assert.deepEqual([code, stdout], [0, '{"a":1}\n']);
});
