import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { deposits, folderTest, readJournal, writeJournal } from "../connectors/sqlite/fixtures.ts";
import { cassandraTest, runCli, scratchFolder, spawnCli } from "../services/mod.ts";

const IMPORTS = `import { Pipeline } from "tailrace";
import * as Files from "tailrace/files";
import * as Sqlite from "tailrace/sqlite";
`;

function script(folder: string, name: string, body: string) {
  writeFileSync(join(folder, name), IMPORTS + body);
}

folderTest("a script outside the checkout imports tailrace and effect, and prints without a sink", async (cwd) => {
  await writeJournal(join(cwd, "j.db"), [...deposits(4), {
    persistenceId: "x",
    sequenceNr: 1,
    manifest: "bank.Opened",
    event: {},
  }]);
  script(
    cwd,
    "sum.ts",
    `import { Schema } from "effect";
    import * as Effect from "effect/Effect";
    import * as Cassandra from "tailrace/cassandra";
    const start: number = Effect.runSync(Effect.succeed(Cassandra.eventTable ? 100 : 0));
    export default Pipeline.from(Sqlite.eventTable()).pipe(
      Pipeline.decode({ "bank.Deposited": Schema.Struct({ n: Schema.Number }) }),
      Pipeline.keyBy(() => "all"),
      Pipeline.fold(start, (sum, e) => sum + e.event.n),
      Pipeline.provide(Sqlite.layer({ path: "j.db" })),
    );`,
  );
  const { code, stdout, stderr } = await runCli(["run", "sum.ts"], { cwd, env: { INIT_CWD: "/" } });
  assert.match(stderr, /^Finished in .* read 5, wrote 1, skipped 0; passed over 1 bank.Opened; no checkpoints\n$/);
  assert.deepEqual([code, stdout], [0, '{"key":"all","value":106}\n']);
});

if (process.versions.deno) {
  folderTest("under deno task, paths start where the command was typed, whatever INIT_CWD was inherited", (cwd) => {
    script(cwd, "one.ts", `export default Pipeline.from([1]).pipe(Pipeline.to(Files.ndjson("out")));`);
    const config = fileURLToPath(new URL("../../deno.json", import.meta.url));
    const env = { ...process.env, INIT_CWD: existsSync("/proc/self") ? "/" : cwd };
    const { status, stderr } = spawnSync(process.execPath, ["task", "--config", config, "tailrace", "run", "one.ts"], {
      cwd,
      env,
    });
    assert.equal(status, 0, String(stderr));
    assert.equal(readFileSync(join(cwd, "out"), "utf8"), "1\n");
  });
}

folderTest("a bad script gives one message, no stack, and its exit code", async (cwd) => {
  const cases: Array<[string | undefined, number, RegExp]> = [
    [undefined, 2, /does not exist/],
    ["const = ;", 2, /Cannot load s.ts[^]*s.ts:4/],
    ["throw new Error('boom')", 2, /Cannot load s.ts: boom/],
    ["export const x = 1", 2, /has no default export/],
    ["export default 1", 2, /is not a pipeline/],
    ["export default Pipeline.from(Sqlite.eventTable())", 2, /Sqlite.layer/],
    ["export default Pipeline.from([1]).pipe(Pipeline.map(() => { throw new Error('boom') }))", 1, /boom[^]*step map/],
  ];
  for (const [body, expectedCode, expected] of cases) {
    if (body) script(cwd, "s.ts", body);
    const { code, stderr } = await runCli(["run", "s.ts"], { cwd });
    assert.match(stderr, expected);
    assert.equal(code, expectedCode, stderr);
    assert.doesNotMatch(stderr, /^\s+at .*:\d+:\d+/m);
  }
  assert.match((await runCli(["run", "s.ts"], { cwd, env: { TAILRACE_DEBUG: "1" } })).stderr, /^\s+at .*s\.ts:\d+/m);
});

folderTest("a run ended by SIGINT and then by SIGKILL resumes with exact output", async (cwd) => {
  await writeJournal(join(cwd, "j.db"), deposits(40_000));
  script(
    cwd,
    "export.ts",
    `const pause = Number(process.env.PAUSE_MS);
    export default Pipeline.from(Sqlite.eventTable()).pipe(
      Pipeline.map((e) => e.event.n),
      Pipeline.tap((n) => { if (n % 1000 === 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, pause); }),
      Pipeline.to(Files.ndjson("out")),
      Pipeline.provide(Sqlite.layer({ path: "j.db" })),
    );`,
  );
  const args = ["run", "export.ts", "--checkpoints", "sqlite:j.db"];
  const size = () => statSync(join(cwd, "out"), { throwIfNoEntry: false })?.size ?? 0;
  const endWith = async (signal: "SIGINT" | "SIGKILL") => {
    const before = size();
    const { child, outcome } = spawnCli(args, { cwd, env: { PAUSE_MS: "200" } });
    while (size() === before && child.exitCode === null) await sleep(5);
    process.kill(child.pid!, signal);
    return await outcome;
  };

  const stopped = await endWith("SIGINT");
  assert.match(stopped.stderr, /^Stopped .*exactly-once; run it again to resume/);
  assert.equal(stopped.code, 130);
  assert.equal((await endWith("SIGKILL")).signal, "SIGKILL");
  const finished = await runCli(args, { cwd, env: { PAUSE_MS: "0" } });
  assert.match(finished.stderr, /^Finished .* read ([123]?\d,)?\d{1,3}, wrote/);
  assert.match((await runCli(args, { cwd })).stderr, /"export" has already finished/);
  const expected = (await readJournal(join(cwd, "j.db"))).map((e) => `${(e.event as { n: number }).n}\n`).join("");
  assert.ok(readFileSync(join(cwd, "out"), "utf8") === expected, "the output differs");
  assert.deepEqual(readdirSync(cwd).filter((name) => name.startsWith(".")), []);
});

folderTest("a second Ctrl-C interrupts a run that does not stop", async (cwd) => {
  script(
    cwd,
    "stuck.ts",
    `import * as Effect from "effect/Effect";
    const stuck = Effect.andThen(Effect.log("waiting"), Effect.sleep("1 hour"));
    export default Pipeline.from([1]).pipe(Pipeline.mapAsync(() => Effect.ensuring(stuck, Effect.log("closed"))));`,
  );
  const { child, outcome, waitFor } = spawnCli(["run", "stuck.ts"], { cwd });
  await waitFor(/waiting/);
  process.kill(child.pid!, "SIGINT");
  await sleep(700);
  process.kill(child.pid!, "SIGINT");
  const { code, stderr } = await outcome;
  assert.match(stderr, /closed\nwarning: Interrupted/);
  assert.equal(code, 130);
});

cassandraTest("a script outside the checkout reaches Cassandra", async ({ host, port }) => {
  const folder = scratchFolder("script");
  try {
    script(
      folder.path,
      "s.ts",
      `import * as Cassandra from "tailrace/cassandra";
      export default Pipeline.from(Cassandra.eventTable({ keyspace: "no_such_keyspace" })).pipe(
        Pipeline.provide(Cassandra.layer({ contactPoints: ["${host}:${port}"] })),
      );`,
    );
    const { stderr } = await runCli(["run", "s.ts"], { cwd: folder.path });
    assert.match(stderr, /keyspace "no_such_keyspace" does not exist/);
  } finally {
    await folder.remove();
  }
});
