import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { parametersOf } from "../../xml/definition/parameters.ts";
import { javaText } from "../../xml/java_text.ts";
import { processors } from "../../xml/processors/mod.ts";

function load(name, attributes = {}) {
  const element = { name, attributes: new Map(Object.entries(attributes)), children: [], file: "job.xml", line: 3 };
  return processors[`stream.${name}`].load(parametersOf(element, new Map()));
}

function start(name, attributes, { child = { process: (item) => item }, ...context } = {}) {
  return load(name, attributes)({ processId: "p", values: new Map(), ...context }, { finish() {}, ...child });
}

const run = (processor, ...rows) => rows.map((row) => javaText(processor.process(new Map(Object.entries(row)))));
const mark = { child: { process: (item) => item.set("seen", true) } };
const xs = [{ x: 1n }, { x: 2n }, {}];

test("If, Skip and PrintData each treat an unknown condition in their own way", () => {
  const condition = { condition: "%{data.x} > 1" };
  assert.deepEqual(run(start("flow.If", condition, mark), ...xs), ["{x=1}", "{x=2, seen=true}", "{}"]);
  assert.deepEqual(run(start("flow.Skip", condition), ...xs), ["{x=1}", "null", "{}"]);
  const lines = [];
  run(start("data.PrintData", condition, { print: (line) => lines.push(line) }), ...xs);
  assert.deepEqual(lines, ["data-item: {x=2}", "data-item: {}"]);
});

test("mistakes name the element's place", () => {
  assert.throws(() => load("flow.Skip", { condition: "%{data.x} >" }), /job.xml:3.*expected a value at the end/);
  assert.throws(() => load("data.SelectKeys", { keys: "/(/" }), /job.xml:3.*does not parse/);
  assert.throws(() => load("flow.Enqueue"), /job.xml:3.*nowhere to write/);
  assert.throws(() => run(start("flow.If", { condition: "%{data.x} > 1" }), { x: "a" }), /job.xml:3.*needs numbers/);
});

const cases = [
  ["data.SetValue", { key: "y", value: "%{data.x}" }, xs, ["{x=1, y=1}", "{x=2, y=2}", "{y=%{data.x}}"]],
  ["data.SetValue", { key: "x", value: "null" }, [{ x: 1 }], ["{}"]],
  ["data.RemoveKeys", { keys: "@*" }, [{ "@a": 1, b: 1 }], ["{b=1.0}"]],
  ["data.RenameKey", { from: "a", to: "c" }, [{ a: 1n, b: 2n }], ["{b=2, c=1}"]],
  ["data.WithKeys", { keys: "a", merge: "false" }, [{ a: 1n, b: 2n }], ["{a=1, seen=true}"]],
  ["data.WithKeys", { keys: "a" }, [{ a: 1n, b: 2n }], ["{a=1, b=2, seen=true}"]],
  ["data.CreateID", { start: "7" }, [{}, {}], ["{@id=7}", "{@id=8}"]],
  ["flow.Every", { n: "2" }, xs, ["{x=1}", "{x=2, seen=true}", "{}"]],
  ["flow.OnStart", {}, xs, ["{x=1, seen=true}", "{x=2}", "{}"]],
  ["flow.ForEach", { key: "all" }, [{ all: [new Map()] }], ["{all=[{seen=true}]}"]],
  ["flow.Collect", { count: "2" }, [...xs, {}], ["null", "{@items=[{x=1}, {x=2}]}", "null", "{@items=[{}, {}]}"]],
  ["parser.ParseDouble", { keys: "a,b,c", default: "0" }, [{ a: "1e3", b: "x" }], ["{a=1000.0, b=0.0}"]],
  ["parser.ParseInteger", { keys: "a,b,c", default: "0" }, [{ a: "+07", b: "3000000000" }], ["{a=7, b=0, c=0}"]],
  ["parser.ParseJSON", { prefix: "j", remove: "true" }, [{ "@json": "{a:[1,2.0],b:null}" }], ["{ja=[1,2.0]}"]],
  ["statistics.Sum", { keys: "x" }, xs, ["{x=1.0}", "{x=3.0}", "{}"]],
  ["statistics.Average", { keys: "x", prefix: "m" }, [{}, { x: "3" }], ["{}", "{x=3, mx=1.5}"]],
  ["statistics.Minima", { keys: "x" }, xs, ["{x=1.0}", "{x=1.0}", "{}"]],
];
for (const [name, attributes, rows, expected] of cases) {
  test(`${name} ${JSON.stringify(attributes)}`, () => {
    assert.deepEqual(run(start(name, attributes, mark), ...rows), expected);
  });
}

test("Enqueue sends the selected keys and passes the whole item on", () => {
  const sent = [];
  const outlets = () => [{ write: (item) => sent.push(javaText(item)) }];
  const passed = run(start("flow.Enqueue", { queue: "q", keys: "a" }, { outlets }), { a: 1n, b: 2n });
  assert.deepEqual([sent, passed], [["{a=1}"], ["{a=1, b=2}"]]);
});

test("AddStatistics copies what a Sum has so far", () => {
  const sum = start("statistics.Sum", { keys: "x" });
  run(sum, ...xs);
  assert.deepEqual(run(start("statistics.AddStatistics", { service: "s" }, { service: () => sum }), {}), ["{x=3.0}"]);
});

test("Lookup and MapKeys read their files", () => {
  const folder = mkdtempSync(join(tmpdir(), "tailrace-"));
  try {
    writeFileSync(join(folder, "names.csv"), "id,name\n1,old\n1,new\n");
    const table = load("lookup.CsvDatabase", { url: `file:${folder}/names.csv`, key: "id" })();
    const joined = run(start("data.Lookup", { lookup: "db", key: "x" }, { service: () => table }), ...xs);
    assert.deepEqual(joined, ["{x=1, id=1, name=new}", "{x=2}", "{}"]);
    writeFileSync(join(folder, "names.json"), '{"@id":2,"n":1.5}\n');
    const records = load("lookup.JSONDatabase", { url: `file:${folder}/names.json` })();
    assert.equal(javaText(records.lookup("2").get("n")), "1.5");
    writeFileSync(join(folder, "map"), "\ufeffx = y\r\n# y=z\r\n", "utf16le");
    assert.deepEqual(run(start("data.MapKeys", { map: `file:${folder}/map` }), { x: 1n }), ["{y=1}"]);
  } finally {
    rmSync(folder, { recursive: true });
  }
});
