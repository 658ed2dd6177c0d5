import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";
import * as Effect from "effect/Effect";
import { bundleWorker } from "../../../runners/spark/shipping/bundle.ts";
import { folderTest, writeJournal } from "../../connectors/sqlite/fixtures.ts";
import { runScript } from "../../services/child.ts";

const RUN = process.versions.deno ? ["run", "-A", "--no-config", "--no-code-cache"] : [];

function write(folder, files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}

/** Bundles a command in a folder of `files`, and removes that folder. */
async function shipped(root, files, args, env = {}) {
  const [home, executor] = [join(root, "home"), join(root, "executor")];
  write(home, files);
  mkdirSync(executor);
  const coordinator = new URL("bundle_coordinator.ts", import.meta.url);
  const { code, stderr } = await runScript(coordinator, [executor, JSON.stringify(args)], { cwd: home, env });
  assert.equal(code, 0, stderr);
  rmSync(home, { recursive: true });
  const { origin, names, key } = JSON.parse(readFileSync(join(root, "job.json"), "utf8"));
  const start = (withKey = key) =>
    spawnSync(process.execPath, [...RUN, ...names], {
      cwd: executor,
      // The line takes several reads.
      input: `${JSON.stringify(origin)}\t${"x".repeat(200_000)}\t${withKey} more\nsecond\tline\n`,
      encoding: "utf8",
    });
  return { home, executor, names, key, start };
}

folderTest("a script runs without its files, in the coordinator's surroundings", async (root) => {
  const files = {
    "lib/event.ts":
      'export class Event { secret: string = password; }\nconst password = await Promise.resolve("hunter2");',
    "lib/old.cjs": 'exports.__esModule = true; exports.default = "inner"; exports.folder = __dirname;',
    "job.ts": `#!/usr/bin/env tailrace
      import { resolve } from "node:path";
      import process from "node:process";
      import { Option } from "effect";
      import { Pipeline, Source } from "tailrace";
      import { Event } from "./lib/event.ts";
      import old, { folder } from "./lib/old.cjs";
      const { url, dirname, main } = import.meta;
      const variables = [process.env.SHOP_TOKEN, process.env["TAILRACE_KAFKA" + "_PASSWORD"], process.env["UN" + "NAMED"]];
      const seen = { url, dirname, main, folder, variables, cwd: process.cwd(), path: resolve("out"), old: typeof old };
      export default Pipeline.from(Source.fromArray([new Event()])).pipe(
        Pipeline.map((event) => ({ ...seen, ...event, name: Option.getOrThrow(Option.some(event.constructor.name)) })),
      );`,
  };
  const env = { SHOP_TOKEN: "token-1", TAILRACE_KAFKA_PASSWORD: "token-2", UNNAMED: "token-3" };
  const args = { command: "run", operands: ["job.ts"], flags: {} };
  const { home, executor, names, key, start } = await shipped(root, files, args, env);

  const { stdout, stderr, status } = start();
  assert.equal(status, 0, stderr);
  const [folder, line] = stdout.split("\n");
  assert.equal(folder, executor);
  assert.deepEqual(JSON.parse(line), {
    url: pathToFileURL(join(home, "job.ts")).href,
    dirname: home,
    main: false,
    folder: join(home, "lib"),
    variables: ["token-1", "token-2", null],
    cwd: home,
    path: join(home, "out"),
    // As each runtime reads `__esModule`.
    old: process.versions.bun ? "string" : "object",
    secret: "hunter2",
    name: "Event",
  });

  assert.deepEqual(readdirSync(executor).sort(), names.toSorted());
  for (const name of names) {
    assert.match(name, /^[\w.-]+$/);
    assert.doesNotMatch(readFileSync(join(executor, name), "latin1"), new RegExp(`hunter2|token-\\d|${key}`));
  }
  const refused = start("0".repeat(64));
  assert.equal(refused.stderr, "error: The worker's code is damaged, or belongs to another run\n");
  assert.equal(refused.status, 1);
});

folderTest("an XML definition travels with its includes, properties, classes and .proto files", async (root) => {
  const journal = join(root, "j.db");
  const event = Uint8Array.of(10, 2, 8, 5);
  await writeJournal(journal, [{ persistenceId: "p", sequenceNr: 1, serializerId: 2, manifest: "A", event }]);
  const files = {
    "job.xml": `<container><properties file="job.properties"/><properties file="none.properties"/>
      <stream id="in" class="tailrace.Source" url="sqlite:${journal}"/><include file="parts/show.xml"/></container>`,
    "job.properties": "label=n is",
    "parts/show.xml": '<container><process input="in"><com.example.Show label="${label}"/></process></container>',
    "classes.ts": `export default { "com.example.Show": { kind: "processor", load: (parameters) => {
      const label = parameters.text("label");
      return () => ({ process: (item) => (console.log(label, String(item.get("event.b").n)), item) }); } } };`,
    "protos/a.proto": 'syntax = "proto3"; import "b.proto"; message A { B b = 1; }',
    "b.proto": 'syntax = "proto3"; message B { int32 n = 1; }',
  };
  const flags = { classes: ["classes.ts"], proto: ["protos"] };
  const { start } = await shipped(root, files, { command: "run", operands: ["job.xml"], flags });
  const { stdout, stderr } = start();
  assert.equal(stdout.split("\n")[1], "n is 5", stderr);
  assert.doesNotMatch(stderr, /none\.properties/);
});

folderTest("what cannot travel is refused, with its file and line", async (root) => {
  const installed = (name, manifest, code = "") => ({
    [`node_modules/${name}/package.json`]: JSON.stringify({ name, ...manifest }),
    [`node_modules/${name}/index.js`]: code,
  });
  write(root, {
    ...installed("gyp", {}),
    "node_modules/gyp/binding.gyp": "{}",
    ...installed("prebuilt", { optionalDependencies: { "prebuilt-linux-x64-gnu": "1" } }),
    ...installed("direct", {}, 'require("./build/a.node");'),
    ...installed("needs", { dependencies: { gyp: "1" } }, 'require("gyp");'),
    ...installed("prefers", { optionalDependencies: { gyp: "1" } }, 'try { require("gyp"); } catch {}'),
    "worker.ts": "export function runWorker() {}",
  });
  const bundle = (line) => {
    write(root, { "job.ts": `// A job.\ntype Unused = 1;\n${line}\n` });
    const [module, worker] = ["job.ts", "worker.ts"].map((name) => pathToFileURL(join(root, name)).href);
    return Effect.runPromise(bundleWorker({ module }, worker));
  };
  const cases = {
    'import "npm:gyp@1";': /gyp is a native add-on.*job\.ts:3\)\n.*run without --master/,
    'import "prebuilt";': /prebuilt is a native add-on/,
    'import "direct";': /direct is a native add-on/,
    'import "needs";': /gyp is a native add-on.*needs.index\.js:1/,
    'import "jsr:@std/csv";': /"jsr:@std\/csv" is not installed.*job\.ts:3/,
    'await import("./gone.ts");': /Could not resolve "\.\/gone\.ts".*job\.ts:3/,
    "const = 1;": /Expected identifier.*job\.ts:3/,
  };
  for (const [line, message] of Object.entries(cases)) await assert.rejects(bundle(line), { kind: "usage", message });
  await assert.doesNotReject(bundle('import "prefers";'));
});
