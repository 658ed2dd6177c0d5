import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { deposits, folderTest, readJournal, writeJournal } from "../connectors/sqlite/fixtures.ts";
import { runCli } from "../services/mod.ts";

function run(cwd: string, body: string, ...args: string[]) {
  writeFileSync(join(cwd, "job.xml"), `<container>${body}</container>`);
  return runCli(["run", "job.xml", ...args], { cwd });
}

const NUMBERS = '<stream id="in" class="stream.io.IndexStream" limit="${n}"/>';

folderTest("takes properties and classes, and prints what came before a failure", async (cwd) => {
  writeFileSync(
    join(cwd, "classes.ts"),
    `export default { "com.example.Check": { kind: "processor", load: () => () => ({
      process(item) { if (item.get("index") === 2n) throw new Error("two"); return item; } }) } };`,
  );
  const body = `${NUMBERS}<process input="in"><com.example.Check/><PrintData prefix="\${p}"/></process>`;
  const { code, stdout, stderr } = await run(cwd, body, "-Dn=5", "-Dp=a=", "--classes", "classes.ts");
  assert.equal(stdout, "a={index=0, @stream=in}\na={index=1, @stream=in}\n");
  assert.match(stderr, /job\.xml:1: <com\.example\.Check>: two/);
  assert.equal(code, 1);
});

folderTest("copies give each item once, and stay on one thread if they share state", async (cwd) => {
  for (const sharing of ["", '<Sum id="s" keys="x"/><AddStatistics service="s"/>']) {
    const body = `${NUMBERS}<process input="in" copies="2">${sharing}<PrintData/></process>`;
    const { stdout, stderr } = await run(cwd, body, "-Dn=3000");
    const lines = stdout.trimEnd().split("\n");
    assert.deepEqual([lines.length, new Set(lines).size], [3000, 3000]);
    assert.equal(stderr.split("run on one thread").length - 1, sharing ? 1 : 0);
  }
});

folderTest("refuses checkpoints", async (cwd) => {
  const { code, stderr } = await run(cwd, `${NUMBERS}<process input="in"/>`, "-Dn=1", "--checkpoints", "sqlite:p.db");
  assert.match(stderr, /cannot resume/);
  assert.equal(code, 2);
});

folderTest("filters one journal into another, by a payload's field or as stored bytes", async (cwd) => {
  await writeJournal(join(cwd, "in.db"), deposits(20));
  const events = await readJournal(join(cwd, "in.db"));
  const shown = (all) => all.map((e) => [e.persistenceId, e.sequenceNr, e.manifest, e.event, e.tags, [...e.raw]]);
  for (const [raw, key] of [[false, "event.n"], [true, "sequenceNr"]]) {
    const { code, stderr } = await run(
      cwd,
      `<stream id="in" class="tailrace.Source" url="sqlite:in.db" raw="${raw}"/>
      <process input="in" output="out"><Skip condition="%{data.${key}} > 1"/></process>
      <sink id="out" class="tailrace.Sink" url="sqlite:${raw}.db"/>`,
    );
    assert.equal(code, 0, stderr);
    const wanted = events.filter((e) => (raw ? e.sequenceNr : e.event.n) <= 1);
    assert.ok(wanted.length > 0 && wanted.length < events.length);
    assert.deepEqual(shown(await readJournal(join(cwd, `${raw}.db`))), shown(wanted));
  }
});
