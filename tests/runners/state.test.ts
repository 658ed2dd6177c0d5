import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readdirSync, readlinkSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import * as fc from "fast-check";
import { Budget } from "../../runners/state/budget.ts";
import { decodeValue, encodeKey } from "../../runners/state/codec.ts";
import { RunState } from "../../runners/state/run_state.ts";
import { hashOf } from "../../runners/state/spill_index.ts";
import { StateTable } from "../../runners/state/table.ts";
import { range } from "../support/pipelines.ts";

const KEYS = [...range(12), "0", "", "\0", "a\nb", "é\ud800", 1n, NaN, null, true, ["a", 1], { b: [2] }, new Date(5)];
const anyKey = fc.constantFrom(...KEYS);
const anyValue = fc.oneof(
  fc.integer(),
  fc.string({ unit: "binary" }),
  fc.constantFrom(undefined, null, 2n ** 70n, new Map([[1, Uint8Array.of(1)]]), "€".repeat(50_000)),
  fc.array(fc.nat(), { maxLength: 60 }),
);
const write = fc.oneof(fc.tuple(fc.constant("set"), anyKey, anyValue), fc.tuple(fc.constant("delete"), anyKey));
const command = fc.oneof(
  { weight: 20, arbitrary: write },
  { weight: 5, arbitrary: fc.tuple(fc.constant("get"), anyKey) },
  { weight: 3, arbitrary: fc.constant(["save"]) },
  { weight: 1, arbitrary: fc.constantFrom(["crash"], ["clear"]) },
  { weight: 2, arbitrary: fc.tuple(fc.constant("walk"), fc.array(write, { maxLength: 30, size: "max" })) },
);

test("a table is a Map, through spills, saves and restores", () => {
  const commands = fc.array(command, { maxLength: 150, size: "max" });
  const property = fc.property(fc.constantFrom(1, 700, 3000, 1e9), fc.boolean(), commands, (bytes, tracked, script) => {
    let table = new StateTable("s", tracked, new Budget(bytes));
    let model = new Map();
    const stored = new Map();
    const touched = new Set();
    const decoded = () => new Map(Array.from(stored, ([key, value]) => [key, decodeValue(value)]));
    const actions = {
      set: (key, value) => (table.set(key, value), model.set(encodeKey(key), value), touched.add(encodeKey(key))),
      delete: (key) => (table.delete(key), model.delete(encodeKey(key))),
      clear: () => (table.clear(), model.clear()),
      get: (key) =>
        assert.deepEqual([table.has(key), table.get(key)], [model.has(encodeKey(key)), model.get(encodeKey(key))]),
      save() {
        const changes = [...table.changes()];
        assert.deepEqual([...table.changes()], changes);
        table.saved();
        if (!tracked) return assert.deepEqual(changes, []);
        const due = [...touched].filter((key) => model.has(key)).concat(
          [...stored.keys()].filter((k) => !model.has(k)),
        );
        assert.deepEqual(changes.map(({ key }) => key).sort(), due.sort());
        for (const { key, value } of changes) value === null ? stored.delete(key) : stored.set(key, value);
        assert.deepEqual(decoded(), model);
        touched.clear();
      },
      crash() {
        table.close();
        table = new StateTable("s", tracked, new Budget(bytes));
        for (const [key, value] of stored) table.restore({ section: "s", key, value });
        model = decoded();
        touched.clear();
      },
      walk(writes) {
        const lasting = new Set(model.keys());
        const seen = [];
        for (const [key, value] of table.entries()) {
          assert.deepEqual([model.has(encodeKey(key)), model.get(encodeKey(key))], [true, value]);
          const [name, ...rest] = writes[seen.push(encodeKey(key)) - 1] ?? ["get", key];
          if (name === "delete") lasting.delete(encodeKey(rest[0]));
          actions[name](...rest);
        }
        assert.deepEqual(seen.filter((key) => lasting.has(key)).sort(), [...lasting].sort());
      },
    };
    for (const [name, ...rest] of [...script, ["walk", []], ["save"]]) {
      actions[name](...rest);
      assert.equal(table.size, model.size);
    }
    table.close();
  });
  fc.assert(property, { seed: 5, numRuns: 250 });
});

test("keys with one hash stay apart", () => {
  const seen = new Map();
  let key = 0;
  const name = (n) => `${Math.imul(n, 0x9e3779b1)}-${n}`;
  for (; !seen.has(hashOf(encodeKey(name(key)))); key++) seen.set(hashOf(encodeKey(name(key))), name(key));
  const [a, b] = [seen.get(hashOf(encodeKey(name(key)))), name(key)];
  const table = new StateTable("s", false, new Budget(1));
  table.set(a, 1);
  assert.equal(table.has(b), false);
  table.set(b, 2);
  assert.deepEqual([table.get(a), table.get(b)], [1, 2]);
  table.delete(a);
  assert.deepEqual([...table.entries()], [[b, 2]]);
  table.close();
});

test("small entries, large ones, growing ones, views and restored ones all count against one budget", () => {
  const fillers = [
    (table) => range(20_000).forEach((n) => table.set(n, n)),
    (table) => range(4).forEach((n) => table.set(n, { text: "x".repeat(400_000) })),
    (table) => range(4).forEach((n) => table.set(n, new Uint8Array(400_000).subarray(0, 1))),
    (table) => range(20_000).forEach((n) => table.restore({ key: `${n}`, value: "1" })),
    (table) => {
      const list = [];
      for (let n = 0; n < 300 && table.indexBytes === 0; n++) table.set(0, (list.push(...range(1000)), list));
    },
  ];
  for (const fill of fillers) {
    const budget = new Budget(1_000_000);
    const state = new RunState(true, budget);
    const [small, large] = [state.table("a", "t"), state.table("b", "t")];
    small.set(1, 1);
    fill(large);
    assert.deepEqual([small.indexBytes > 0, large.indexBytes > 0], [false, true]);
    assert.ok(budget.held <= budget.bytes);
    state.close();
    assert.equal(budget.held, 0);
  }
});

test("what cannot be stored stays in memory, and only a checkpoint refuses it", () => {
  class Account {}
  const loop = {};
  Object.assign(loop, { left: loop, right: loop });
  const table = new StateTable("s", true, new Budget(1));
  const values = [new Account(), { nested: [new Account()] }, () => {}, loop];
  values.forEach((value, key) => (table.set(key, "plain"), table.set(key, value), table.set(`other ${key}`, 1)));
  values.forEach((value, key) => assert.equal(table.get(key), value));
  assert.equal([...table.entries()].length, 8);
  assert.throws(() => [...table.changes()], /cannot hold an instance of Account/);
  table.close();
});

test("a spill file has no name, is private, sheds its garbage and is closed", { skip: !existsSync("/proc") }, () => {
  const folder = mkdtempSync(join(tmpdir(), "spill-"));
  const files = () =>
    readdirSync("/proc/self/fd").map((fd) => `/proc/self/fd/${fd}`)
      .filter((path) => existsSync(path) && readlinkSync(path).startsWith(folder)).map((path) => statSync(path));
  const state = new RunState(true, new Budget(50_000, folder));
  const table = state.table("a", "t");
  for (let n = 0; n < 20_000; n++) {
    table.set(n, "x".repeat(1000));
    table.set(`again ${n % 200}`, "y".repeat(1000));
    table.delete(n - 200);
    if (n % 100 === 0) state.saved();
  }
  assert.deepEqual(readdirSync(folder), []);
  assert.deepEqual(files().map(({ mode, size }) => [mode & 0o077, size < 1_200_000]), [[0, true]]);
  state.close();
  assert.deepEqual(files(), []);
  rmSync(folder, { recursive: true });
});

test("a disk that takes no more, a missing folder and a wrong budget stop a run that skips bad values", () => {
  const program = `
    const { Pipeline: P } = await import(${JSON.stringify(new URL("../../mod.ts", import.meta.url))});
    const numbers = P.from(Array.from({ length: 5000 }, (_, n) => n));
    const folded = numbers.pipe(P.keyBy((n) => n), P.fold("", () => "x".repeat(1000), { onError: "skip" }));
    await P.collectPromise(folded).catch((error) => console.log(error.kind, error.message));`;
  const cases = [
    [{}, /^checkpoint State that does not fit in memory cannot be kept in [^]*TAILRACE_SPILL_DIR/],
    [{ TAILRACE_SPILL_DIR: "/no/such/folder" }, /^checkpoint .* cannot be kept in \/no\/such\/folder/],
    [{ TAILRACE_STATE_MB: "2 GB" }, /^usage TAILRACE_STATE_MB cannot be "2 GB"/],
  ];
  for (const [env, expected] of cases) {
    const limited = ["-c", 'trap "" XFSZ; ulimit -f 2000; exec "$@"', "sh", process.execPath];
    const { stdout, stderr } = spawnSync("sh", [...limited, process.versions.bun ? "-e" : "eval", program], {
      env: { ...process.env, TAILRACE_STATE_MB: "0.1", ...env },
      encoding: "utf8",
    });
    assert.match(stdout + stderr, expected);
  }
});
