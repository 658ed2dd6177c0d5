import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";

/** The packages and built-ins that loading a module loads, through its static imports. */
function loadedBy(path: string): string[] {
  const files = new Set([new URL(`../../${path}`, import.meta.url).href]);
  const packages = new Set<string>();
  for (const file of files) {
    const imports = readFileSync(new URL(file), "utf8").matchAll(
      /^(?:import |(?:import|export) (?!type )[^;"]* from )"([^"]+)";/gm,
    );
    for (const [, specifier] of imports) {
      if (specifier.startsWith(".")) files.add(new URL(specifier, file).href);
      else packages.add(specifier.split("/")[0]);
    }
  }
  return [...packages];
}

test("a module loads no driver but its own", () => {
  const drivers = (path: string) => loadedBy(path).filter((name) => ["cassandra-driver", "node:sqlite"].includes(name));
  assert.deepEqual(drivers("connectors/sqlite/mod.ts"), ["node:sqlite"]);
  assert.ok(!drivers("connectors/cassandra/mod.ts").includes("node:sqlite"));
  for (const path of ["mod.ts", "connectors/files/mod.ts", "cli/commands/cat.ts", "cli/commands/run.ts"]) {
    assert.deepEqual(drivers(path), [], path);
  }
});

test("help loads only built-ins", () => {
  assert.deepEqual(loadedBy("cli/main.ts").filter((name) => !name.startsWith("node:")), []);
  assert.ok(loadedBy("cli/commands/cat.ts").includes("effect"));
});
