import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { folderTest, readJournal, writeJournal } from "../connectors/sqlite/fixtures.ts";
import { runCli } from "../services/child.ts";

const FILES = {
  "a.proto": 'syntax = "proto3"; message A { int32 n = 1; }',
  "own.ts": `import * as Serializers from "tailrace/serializers";
    export default Serializers.layer({ id: 9001, decode: (bytes) => [...bytes], encode: (list) => Uint8Array.from(list) });`,
  "job.ts": `import { Pipeline } from "tailrace";
    import * as Sqlite from "tailrace/sqlite";
    export default Pipeline.from(Sqlite.eventTable()).pipe(Pipeline.provide(Sqlite.layer({ path: "j.db" })));`,
};
const raw = Uint8Array.of(8, 5);

async function prepared(cwd) {
  for (const [name, text] of Object.entries(FILES)) writeFileSync(join(cwd, name), text);
  const events = [2, 9001].map((serializerId) => ({ sequenceNr: serializerId, serializerId, manifest: "A" }));
  await writeJournal(join(cwd, "j.db"), events.map((event) => ({ ...event, persistenceId: "p", event: raw })));
  return (args) => runCli(args.split(" "), { cwd });
}

folderTest("--proto and --serializers serve cat, run and copy", async (cwd) => {
  const cli = await prepared(cwd);
  const flags = "--proto a.proto --serializers own.ts";
  for (const command of ["cat sqlite:j.db", "run job.ts"]) {
    const { stdout, stderr } = await cli(`${command} ${flags}`);
    assert.deepEqual(stdout.trim().split("\n").map((line) => JSON.parse(line).event), [{ n: 5 }, [8, 5]], stderr);
  }
  await cli(`copy sqlite:j.db out.ndjson ${flags}`);
  await cli(`copy out.ndjson sqlite:back.db ${flags}`);
  assert.deepEqual((await readJournal(join(cwd, "back.db"))).map((event) => event.event), [raw, raw]);
});

folderTest("a wrong file for either flag is a usage error", async (cwd) => {
  const cli = await prepared(cwd);
  const cases = {
    "--proto no.proto": /does not exist/,
    "--proto own.ts": /line 1/,
    "--serializers job.ts": /not a layer/,
  };
  for (const [flag, message] of Object.entries(cases)) {
    const { code, stderr } = await cli(`cat sqlite:j.db ${flag}`);
    assert.equal(code, 2, stderr);
    assert.match(stderr, message);
  }
});
