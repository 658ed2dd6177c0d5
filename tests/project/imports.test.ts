import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { filesIn, read, sourceFiles } from "./program.ts";

interface Import {
  readonly file: string;
  /** A file of the project, or the name of a package. */
  readonly target: string;
  readonly kind: "static" | "type" | "dynamic";
}

/** The formatter puts each import and export statement at the start of a line, so patterns are enough. */
function importsIn(file: string, text = read(file)): Import[] {
  const found = (pattern: RegExp, kind: Import["kind"]): Import[] =>
    Array.from(text.matchAll(pattern), ([, specifier]) => {
      const packageName = /^(@[^/]+\/)?[^/]+/.exec(specifier)![0];
      return { file, kind, target: specifier.startsWith(".") ? join(dirname(file), specifier) : packageName };
    });
  return [
    ...found(/^(?:import |(?:import|export) (?!type )[^;"=(]* from )"([^"]+)"/gm, "static"),
    ...found(/^(?:import|export) type [^;"=]* from "([^"]+)"/gm, "type"),
    ...found(/\bimport\("([^"]+)"\)/g, "dynamic"),
  ];
}

const imports = sourceFiles.flatMap((file) => importsIn(file));

/** What each room may import besides itself, Effect and the runtime. docs/architecture.md has the reasons. */
const ROOMS: Record<string, string[]> = {
  "core": [],
  "dsl": ["core"],
  "runners": ["core", "dsl", "@grpc/grpc-js", "@uwdata/flechette", "protobufjs", "esbuild"],
  "serializers": ["core", "msgpackr", "protobufjs"],
  "connectors/cassandra": ["core", "serializers", "cassandra-driver"],
  "connectors/eventuate": ["core", "serializers", "protobufjs"],
  "connectors/files": ["core", "serializers", "hyparquet", "hyparquet-compressors", "hyparquet-writer"],
  "connectors/kafka": ["core", "serializers", "kafkajs", "hyparquet-compressors"],
  "connectors/postgres": ["core", "serializers", "pg"],
  "connectors/sqlite": ["core", "serializers", "node:sqlite"],
  "xml": ["core", "dsl", "connectors/files", "saxes"],
  "sql": ["core", "dsl", "runners", "serializers", "@duckdb/node-api", "@uwdata/flechette"],
  "testing": ["core", "dsl", "runners"],
  "mod.ts": ["core", "dsl", "runners"],
};

const roomOf = (path: string): string => /^(connectors\/|@[^/]+\/)?[^/]+/.exec(path)![0];

function trespasses({ file, target }: Import): boolean {
  const [from, to] = [roomOf(file), roomOf(target)];
  if (from === to || from === "cli" || to === "effect" || (to.startsWith("node:") && to !== "node:sqlite")) {
    return false;
  }
  return !ROOMS[from].includes(to);
}

function cyclesIn(edges: Import[]): string[] {
  const targets = Map.groupBy(edges, ({ file }) => file);
  const done = new Set<string>();
  const cycles: string[] = [];
  const visit = (file: string, path: string[]): void => {
    if (path.includes(file)) return void cycles.push([...path.slice(path.indexOf(file)), file].join(" > "));
    if (done.has(file)) return;
    for (const { target } of targets.get(file) ?? []) visit(target, [...path, file]);
    done.add(file);
  };
  for (const file of targets.keys()) visit(file, []);
  return cycles;
}

/** The files and packages that loading a module loads. */
function loadedBy(entry: string): string[] {
  const loaded = new Set([entry]);
  for (const at of loaded) {
    for (const { file, kind, target } of imports) if (file === at && kind === "static") loaded.add(target);
  }
  return [...loaded];
}

test("the checks see a forbidden import and a cycle", () => {
  const planted = [
    ...importsIn("core/a.ts", 'import {\n  b,\n} from "../dsl/b.ts";\nimport type { C } from "pg";'),
    ...importsIn("dsl/b.ts", 'export * from "../core/a.ts";\nawait import("../cli/main.ts");'),
  ];
  assert.deepEqual(planted.filter(trespasses).map(({ target }) => target), ["dsl/b.ts", "pg", "cli/main.ts"]);
  assert.deepEqual(cyclesIn(planted), ["core/a.ts > dsl/b.ts > core/a.ts"]);
});

test("each folder imports only what it may", () => {
  assert.deepEqual(imports.filter(trespasses).map(({ file, target }) => `${file} imports ${target}`), []);
});

test("no file imports itself through others, even for a type", () => {
  assert.deepEqual(cyclesIn(imports.filter(({ kind }) => kind !== "dynamic")), []);
});

test("a module loads no driver but its own", () => {
  const DRIVERS = ["cassandra-driver", "kafkajs", "pg", "node:sqlite", "@duckdb/node-api", "@grpc/grpc-js", "esbuild"];
  const drivers = (path: string) => loadedBy(path).filter((name) => DRIVERS.includes(name));
  assert.deepEqual(drivers("connectors/sqlite/mod.ts"), ["node:sqlite"]);
  const others = ["connectors/files/mod.ts", "connectors/eventuate/mod.ts", "sql/mod.ts", "xml/mod.ts"];
  for (const path of ["mod.ts", "cli/commands/cat.ts", "cli/commands/run.ts", ...others]) {
    assert.deepEqual(drivers(path), [], path);
  }
});

test("help loads no package", () => {
  assert.deepEqual(loadedBy("cli/main.ts").filter((name) => !/^node:|\.ts$/.test(name)), []);
  assert.ok(loadedBy("cli/commands/cat.ts").includes("effect"));
});

test("whatever a file exports, another file names", () => {
  const all = [...sourceFiles, ...["tests", "bench", "examples"].flatMap((folder) => filesIn(folder, ".ts"))];
  const namedIn = new Map<string, number>();
  for (const file of all) {
    for (const word of new Set(read(file).match(/\w+/g))) namedIn.set(word, (namedIn.get(word) ?? 0) + 1);
  }
  const unused = sourceFiles.flatMap((file) =>
    Array.from(read(file).matchAll(/^export (?:async )?(?:function\*?|const|class) (\w+)/gm), ([, name]) => name)
      .filter((name) => namedIn.get(name) === 1).map((name) => `${file}: ${name}`)
  );
  assert.deepEqual(unused, []);
});
