// Every step with state, stopped halfway. Resumed, it must give the rest of what an undisturbed run gives.
import assert from "node:assert/strict";
import { join } from "node:path";
import * as BigDecimal from "effect/BigDecimal";
import { memoryCheckpoints, Pipeline } from "tailrace";
import * as Sqlite from "tailrace/sqlite";
import { gate, testSource } from "tailrace/testing";
import { STORES } from "../conformance/targets.ts";
import { range, sleep } from "../support/pipelines.ts";
import { editCheckpoints, keptTest, note, noted } from "./kept.ts";

const { Aggregator, keyBy } = Pipeline;
const HALF = 20;
// The second half repeats an event of the first, and goes on in windows that are open.
const events = range(2 * HALF).map((n) => ({
  n,
  persistenceId: `id-${n % 3}`,
  sequenceNr: n === 25 ? 2 : Math.floor(n / 3) + 1,
  timestamp: n * 1000 + (n >= 33 ? 20_000 : 0),
}));
const byId = keyBy((e) => e.persistenceId);
const numbers = Aggregator.sum((e) => e.n);
const soon = { disorderMs: 2000 };
const evens = (all) => all.pipe(Pipeline.filter((e) => e.n % 2 === 0), byId);

const everyKind = ({ n }) => ({
  plain: [n, -0, NaN, -Infinity, `é😀\0\ud800${n}`, true, null, undefined, 2n ** 70n + BigInt(n)],
  map: new Map([[{ n }, new Set([n])]]),
  date: new Date(n),
  bytes: Uint8Array.of(0, n, 255),
  decimal: BigDecimal.make(BigInt(n), 30),
});

const ANY_INPUT = {
  scan: (all) => all.pipe(byId, Pipeline.scan(0, (sum, e) => sum + e.n)),
  take: (all) => all.pipe(Pipeline.take(HALF + 3)),
  batch: (all) => all.pipe(Pipeline.map((e) => e.n), Pipeline.batch({ size: 8 })),
  countWindow: (all) => all.pipe(byId, Pipeline.countWindow(4, numbers, { slide: 3 })),
  deduplicate: (all) => all.pipe(Pipeline.deduplicate(), Pipeline.map((e) => e.n)),
  tumbling: (all) => all.pipe(byId, Pipeline.tumblingWindow(8000, numbers, { ...soon, allowedLatenessMs: 4000 })),
  sliding: (all) => all.pipe(byId, Pipeline.slidingWindow(12_000, 6000, Aggregator.count(), soon)),
  session: (all) => all.pipe(byId, Pipeline.sessionWindow(5000, numbers, soon)),
  join: (all) => all.pipe(byId, Pipeline.join(evens(all), { withinMs: 3000, ...soon })),
  leftJoin: (all) => all.pipe(byId, Pipeline.leftJoin(evens(all), { withinMs: 1000, ...soon })),
  stateful: (all) =>
    all.pipe(
      keyBy((e) => e.n % 25),
      Pipeline.stateful(0, (e, context) => {
        context.state += e.n;
        context.setEventTimer(e.timestamp + 7000, "event");
        context.setTimer(8e12, "clock");
      }, {
        time: (e) => e.timestamp,
        ...soon,
        expireAfterMs: 9000,
        onTimer: (timer, { key }) => [{ key, timer }],
        onExpire: (state, key) => [{ key, state }],
      }),
    ),
};

const BOUNDED_INPUT = {
  ...ANY_INPUT,
  fold: (all) =>
    all.pipe(keyBy((e) => [e.n % 2 === 0, { wide: 1n }]), Pipeline.fold([], (seen, e) => [...seen, everyKind(e)])),
  count: (all) => all.pipe(Pipeline.count()),
  sum: (all) => all.pipe(byId, Pipeline.sum((e) => [e.n / 10, BigInt(e.n), BigDecimal.make(1n, 25)][e.n % 3])),
  min: (all) => all.pipe(byId, Pipeline.min((e) => new Date(e.timestamp))),
  max: (all) => all.pipe(Pipeline.max((e) => -e.n)),
  topK: (all) => all.pipe(Pipeline.topK(3, (e) => e.n % 19)),
  toArray: (all) => all.pipe(Pipeline.map((e) => e.n), Pipeline.aggregate(Aggregator.toArray())),
  sortBy: (all) => all.pipe(Pipeline.sortBy((e) => [e.n % 4, -e.n]), Pipeline.scan("", (text, e) => `${text} ${e.n}`)),
  sortByKey: (all) => all.pipe(Pipeline.sortByKey(), Pipeline.scan("", (text, e) => `${text} ${e.n}`)),
};

/** Text that tells the kinds of values apart, and is the same on every runtime. */
function printed(value) {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value !== "object" || value === null) return Object.is(value, -0) ? "-0" : String(value);
  if (BigDecimal.isBigDecimal(value)) return `decimal(${BigDecimal.format(value)})`;
  if (value instanceof Date) return `date(${value.getTime()})`;
  if (value instanceof Uint8Array) return `bytes(${value.join()})`;
  if (Symbol.iterator in value) return `${value.constructor.name}(${Array.from(value, printed).join()})`;
  return `{${Object.keys(value).sort().map((name) => `${name}:${printed(value[name])}`).join()}}`;
}

/** What each step gives in one run, which reads the first half or goes on to the end. */
async function outputs(steps, store, { endless = false, halfway = false } = {}) {
  const [middle, stopping, lines] = [gate(), new AbortController(), []];
  if (!halfway) middle.open();
  const last = halfway ? HALF - 1 : endless ? events.length - 1 : undefined;
  const all = Pipeline.from(testSource(events.toSpliced(HALF, 0, middle), { endless, batchSize: 5 }));
  const job = Pipeline.all(
    ...Object.entries(steps).map(([name, step]) =>
      step(all).pipe(Pipeline.forEach((value) => void lines.push(`${name} ${printed(value)}`)))
    ),
    all.pipe(Pipeline.forEach(({ n }) => void (n === last && stopping.abort()))),
  );
  await Pipeline.runPromise(job.pipe(Pipeline.provide(store)), { name: "kept", stop: stopping.signal });
  return lines;
}

function keptState(name, steps, { needs, open: storeAt }, endless) {
  keptTest(name, {
    needs,
    store: async (place) => note(place, "kept", await outputs(steps, await storeAt(place), { endless, halfway: true })),
    async open(place) {
      const rest = await outputs(steps, await storeAt(place), { endless });
      const whole = await outputs(steps, memoryCheckpoints(), { endless });
      assert.deepEqual([...noted(place, "kept"), ...rest].sort(), whole.sort());
      assert.deepEqual(Object.keys(steps).filter((step) => !rest.some((line) => line.startsWith(`${step} `))), []);
    },
  });
}

keptState("the state of a bounded run", BOUNDED_INPUT, STORES.SQLite, false);
keptState("the state of an endless run", ANY_INPUT, STORES.SQLite, true);
const { scan, count } = BOUNDED_INPUT;
keptState("a store in PostgreSQL", { scan, count }, STORES.PostgreSQL, false);
keptState("a store in Cassandra", { scan, count }, STORES.Cassandra, false);

const progress = ({ folder }) => join(folder, "progress.db");

/** One batch that passes a slow step in slices. */
function slowJob(place, slow, lines, stopping) {
  const job = Pipeline.from(testSource(range(20), { batchSize: 20 })).pipe(
    Pipeline.mapAsync((n) => sleep(slow ? 100 : 0).then(() => n), { concurrency: 1 }),
    Pipeline.forEach((n) => void (lines.push(String(n)), stopping?.abort())),
    Pipeline.provide(Sqlite.checkpoints({ path: progress(place) })),
  );
  return Pipeline.runPromise(job, { name: "kept", stop: stopping?.signal });
}

keptTest("a batch that waits for a slow step", {
  async store(place) {
    const lines = [];
    await slowJob(place, true, lines, new AbortController());
    assert.ok(lines.length < 20);
    note(place, "kept", lines);
  },
  async open(place) {
    const lines = noted(place, "kept");
    await slowJob(place, false, lines);
    assert.deepEqual(lines, range(20).map(String));

    for (const field of ["version", "format"]) {
      editCheckpoints(progress(place), (text) => text.replace(new RegExp(`"${field}":\\d+`), `"${field}":999`));
      await assert.rejects(slowJob(place, false, []), new RegExp(`newer Tailrace.*${field} 999.*Upgrade`, "s"));
    }
  },
});
