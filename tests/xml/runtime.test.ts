import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { gunzipSync, gzipSync } from "node:zlib";
import { quickStartFlags } from "../services/jvm.ts";
import { runCli, scratchFolder, serviceTest } from "../services/mod.ts";
import { type Case, flows, inputs, sources, writers } from "./runtime_cases.ts";
import { streamsArguments, streamsRuntime } from "./runtime_jvm.ts";

/** One definition for all the cases, as a JVM is slow to start. Its threads mix up prefixes, so a key names the case. */
function definitionOf(cases: Record<string, Case>): string {
  const elements = Object.entries(cases).map(([name, { stream, nested = "", steps = "", extra = "" }]) =>
    `<stream id="${name}" ${stream}>${nested}</stream>${extra}
     <process input="${name}">${steps}<SetValue key="case" value="${name}"/><PrintData prefix=""/></process>`
  );
  return `<container><property name="greeting" value="hello \${who}"/>${elements.join("\n")}</container>`;
}

async function resultOf(cases: Record<string, Case>, run: (folder: string) => Promise<string>) {
  const { path: folder, remove } = scratchFolder("xml");
  mkdirSync(join(folder, "out"));
  for (const [name, text] of Object.entries({ ...inputs, "all.xml": definitionOf(cases) })) {
    writeFileSync(join(folder, name), name.endsWith(".gz") ? gzipSync(text) : text);
  }
  const lines = (await run(folder)).split("\n");
  const printed = Object.keys(cases).map((name) => [name, lines.filter((line) => line.endsWith(`case=${name}}`))]);
  const written = readdirSync(join(folder, "out")).map((name) => {
    const bytes = readFileSync(join(folder, "out", name));
    return [name, String(name.endsWith(".gz") ? gunzipSync(bytes) : bytes).split("\n")];
  });
  remove();
  return Object.fromEntries([...printed, ...written]) as Record<string, string[]>;
}

for (const [topic, cases] of Object.entries({ sources, flows, writers })) {
  serviceTest(`${topic} give what the streams runtime gives`, [streamsRuntime], async () => {
    const java = [...quickStartFlags, "-Dwho=world", ...await streamsArguments(), "all.xml"];
    const [expected, actual] = await Promise.all([
      resultOf(cases, async (cwd) => (await promisify(execFile)("java", java, { cwd, timeout: 60_000 })).stdout),
      resultOf(cases, async (cwd) => {
        const { code, stdout, stderr } = await runCli(["run", "all.xml", "-Dwho=world"], { cwd });
        assert.equal(code, 0, stderr);
        return stdout;
      }),
    ]);
    for (const [name, lines] of Object.entries(expected)) assert.ok(lines.some(Boolean), `${name} is empty on the JVM`);
    assert.deepEqual(actual, expected);
  });
}
