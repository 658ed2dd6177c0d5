import assert from "node:assert/strict";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import * as BigDecimal from "effect/BigDecimal";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as fc from "fast-check";
import { memoryCheckpoints, Pipeline, Source } from "../../mod.ts";
import { collectingSink, crash, gate, testSource } from "../../testing/mod.ts";
import { disturbances, disturbed } from "../support/crashing.ts";
import { range, through, withLogs } from "../support/pipelines.ts";

const collect = Pipeline.collectPromise;
const same = (value) => value;
const endless = Source.fromIterable([], { endless: true });
const Factor = Context.Service("Factor");
const factor = Pipeline.provide(Layer.succeed(Factor, 10));

/** A cached source, and how many values have been read from it. */
function cached(source, options) {
  const scanned = { count: 0 };
  return [Pipeline.from(source).pipe(Pipeline.tap(() => scanned.count++), Pipeline.cache(options)), scanned];
}

const rows = () =>
  range(3000).map((n) => ({ n, text: "é".repeat(300), wide: [BigInt(n), BigDecimal.make(1n, 2), Uint8Array.of(1)] }));

for (const storage of ["memory", "memoryAndDisk", "disk"]) {
  test(`runs share one scan in ${storage}, unharmed by each other, until it is released`, async () => {
    const folder = mkdtempSync(join(tmpdir(), "tailrace-test-"));
    try {
      const [values, scanned] = cached(rows(), { storage, tempDir: folder, memoryMb: storage === "memory" ? 8 : 1 });
      const spoil = Pipeline.tap((row) => row.n = row.wide[2][0] = 9);
      await Promise.all([collect(values.pipe(spoil)), collect(values.pipe(spoil, Pipeline.take(1)))]);
      assert.deepEqual(await collect(values), rows());
      assert.deepEqual([scanned.count, readdirSync(folder)], [3000, []]);
      assert.deepEqual(await collect(values.pipe(Pipeline.tap(values.release))), rows());
      assert.deepEqual([(await collect(values)).length, scanned.count], [3000, 6000]);
      values.release();
    } finally {
      rmSync(folder, { recursive: true });
    }
  });
}

test("a scan that failed or was stopped is not taken for whole", async () => {
  const held = gate();
  const [values] = cached(testSource([1, crash(), 2, held, 3]), { storage: "disk" });
  await assert.rejects(collect(values), /crashed/);
  const stop = new AbortController();
  held.reached.then(() => stop.abort());
  assert.deepEqual(await collect(values, { stop: stop.signal }), []);
  held.open();
  assert.deepEqual(await collect(values), [1, 2, 3]);
  values.release();
});

test("payloads stay stored in a cache, and only unchanged events count as untouched", async () => {
  let decoded = 0;
  const stored = [Uint8Array.of(1, 0), Uint8Array.of(2)].map((raw) => ({ serializerId: 1, raw, event: raw }));
  const payloads = Effect.map(Effect.service(Factor), (by) => (e) => (decoded++, { ...e, event: e.raw[0] * by }));
  const journal = Pipeline.from({ ...Source.fromArray(stored), payloads }).pipe(factor);
  const copy = async (events) => {
    const sink = collectingSink();
    let untouched;
    const open = (context) => (untouched = context.untouched, sink.open(context));
    await Pipeline.runPromise(events.pipe(Pipeline.to({ ...sink, takesStored: true, open })));
    return [untouched, sink.values.map(({ event }) => event)];
  };
  const events = journal.pipe(Pipeline.take(5), Pipeline.cache());
  assert.deepEqual([await copy(events), decoded], [[true, stored.map(({ raw }) => raw)], 0]);
  assert.deepEqual((await collect(events)).map(({ event }) => event), [10, 20]);
  await collect(events.pipe(Pipeline.tap(({ raw }) => raw.fill(7))));
  assert.deepEqual(await copy(events), [true, [Uint8Array.of(1, 0), Uint8Array.of(2)]]);
  const changed = journal.pipe(Pipeline.map((e) => ({ ...e, event: e.event + 1 })), Pipeline.cache());
  assert.deepEqual(await copy(changed), [false, [11, 21]]);
});

test("a cache says what it cannot do", async () => {
  assert.throws(() => cached(endless), /cache reads its input to the end/);
  assert.throws(() => Pipeline.cache({ storage: "tape" }), /memory, memoryAndDisk, disk/);
  await assert.rejects(collect(cached(rows(), { storage: "memory", memoryMb: 1 })[0]), /more than its 1 MB/);
  const folder = join(tmpdir(), crypto.randomUUID());
  await assert.rejects(
    collect(cached([1], { storage: "disk", tempDir: folder })[0]),
    /cannot use its file in .*ENOENT/,
  );
  await assert.rejects(collect(cached([new URL("file:///")])[0]), /A cache cannot hold an instance of URL/);
  const job = cached([1])[0].pipe(Pipeline.forEach(same), Pipeline.provide(memoryCheckpoints()));
  await assert.rejects(Pipeline.runPromise(job, { name: "job" }), /cache has no positions/);
});

test("lookup equals its model through crashes, with keys compared by value", async () => {
  const rules = fc.record({ missing: fc.constantFrom("keep", "drop"), repeated: fc.constantFrom("first", "last") });
  const keys = fc.array(fc.nat(6), { maxLength: 20 });
  const property = fc.asyncProperty(keys, keys, rules, disturbances, async (ids, values, rules, how) => {
    const table = ids.map((id, index) => ({ id, index }));
    const expected = values
      .map((value) => ({
        value,
        match: table[rules.repeated === "first" ? "find" : "findLast"](({ id }) => id === value),
      }))
      .filter(({ match }) => match || rules.missing === "keep");
    const step = Pipeline.lookup(table, { by: (n) => [n], key: ({ id }) => [id], ...rules });
    assert.deepEqual(await disturbed(values, how, step), expected);
  });
  await fc.assert(property, { seed: 5, numRuns: 40 });
});

test("lookup takes a Map, or keyed results that use the run's layers", async () => {
  const grow = Pipeline.map(({ match }) => match.push(0));
  assert.deepEqual(await through([1, 1], Pipeline.lookup(new Map([[1, []]]), { by: same }), grow), [1, 1]);
  const totals = Pipeline.from([1, 1, 2]).pipe(
    Pipeline.mapAsync((n) => Effect.map(Effect.service(Factor), (by) => n * by)),
    Pipeline.keyBy(same),
    Pipeline.count(),
  );
  assert.deepEqual(await through([10], Pipeline.lookup(totals, { by: same }), factor), [{ value: 10, match: 2 }]);
});

test("no missing or repeated key passes unseen", async () => {
  const inTable = (table, options) => Pipeline.lookup(table, { by: same, key: same, ...options });
  await assert.rejects(through(["b"], inTable(["a"])), /has no key 'b'.*missing: "keep"/s);
  await assert.rejects(through([], inTable(["a", "a"], { onError: "skip" })), /has the key 'a' twice.*repeated/s);
  const dropping = Pipeline.from([1, 2]).pipe(inTable([], { missing: "drop" }));
  assert.deepEqual((await withLogs(Pipeline.collect(dropping))).logs, [
    "lookup: Values dropped for lack of a match: 2",
  ]);
  await assert.rejects(through([1], inTable([1], { key: undefined })), /not \{ key, value \}/);
  assert.throws(() => inTable(endless), /lookup reads its input to the end/);
});
