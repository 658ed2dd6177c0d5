import assert from "node:assert/strict";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { Cql } from "../../../core/cql.ts";
import { cassandraTest } from "../../services/mod.ts";
import { sleep } from "../../support/pipelines.ts";
import { byId, layerFor } from "./support.ts";
import { byTag, createTagViews, HOUR, insertEvents, insertTagRows, series } from "./tags_rows.ts";

/** A live read that can be stopped, and started again from what a checkpoint would hold. */
function follower(fixture, options = {}) {
  const source = byTag(fixture, { follow: true, ...options });
  const state = { events: [], queries: 0, error: undefined };
  const memory = new Map();
  let position, abort, running;
  const reading = Effect.gen(function* () {
    const session = yield* Cql;
    const execute = (...call) => (state.queries++, session.execute(...call));
    const reader = yield* Effect.provideService(source.open, Cql, { execute });
    yield* Stream.runForEach(reader.read((yield* reader.splits)[0], position, memory), (batch) =>
      Effect.sync(() => {
        const saved = JSON.parse(JSON.stringify({ position: batch.position, remember: batch.remember }));
        position = saved.position;
        for (const [key, value] of saved.remember) memory.set(key, value);
        state.events.push(...batch.values);
      }));
  }).pipe(Effect.scoped, Effect.provide(layerFor(fixture)), Effect.catch((it) => Effect.sync(() => state.error = it)));
  return Object.assign(state, {
    start() {
      abort = new AbortController();
      running = Effect.runPromiseExit(reading, { signal: abort.signal });
    },
    async stop() {
      abort.abort();
      await running;
    },
    /** Waits for so many more queries, or for an error, so that a slow machine gets as far. */
    async queried(count) {
      for (const goal = state.queries + count; state.queries < goal && !state.error;) await sleep(10);
    },
    /** Waits for so many events, or for an error. */
    async reach(count) {
      for (const end = Date.now() + 60_000; state.events.length < count && !state.error && Date.now() < end;) {
        await sleep(20);
      }
      return byId(state.events);
    },
  });
}

function liveTest(name, options, body) {
  cassandraTest(name, async (fixture) => {
    await createTagViews(fixture);
    const now = Date.now();
    const live = follower(fixture, options(now));
    try {
      await body(fixture, live, now);
    } finally {
      await live.stop();
    }
  });
}

/** Reads as a cluster does: anew from the last position, for a moment at a time. */
async function inSlices(live, isDone) {
  for (const end = Date.now() + 60_000; !isDone() && !live.error && Date.now() < end; await live.stop()) {
    live.start();
    await Promise.all([sleep(200), live.queried(40)]);
  }
}

const patient = () => ({ gapTimeoutMs: 60_000 });

liveTest("late rows arrive once and in order, also across restarts", patient, async (fixture, live, now) => {
  const insert = (id, n, at) => insertTagRows(fixture, [{ id, n, at }]);
  live.start();
  await insert("a", 1, now - 5_000);
  assert.deepEqual(await live.reach(1), { a: [1] });
  await insertTagRows(fixture, [{ id: "a", n: 3, at: Date.now() }, { id: "b", n: 1, at: Date.now() + 1 }]);
  assert.deepEqual(await live.reach(2), { a: [1], b: [1] });
  await live.stop();
  live.start();
  await insert("a", 2, now - 30 * HOUR);
  assert.deepEqual(await live.reach(4), { a: [1, 2, 3], b: [1] });

  // No later row tells of these.
  await insert("c", 1, now - HOUR);
  assert.deepEqual((await live.reach(5)).c, [1]);
  await live.stop();
  await insert("d", 1, now - 9_000 * HOUR);
  live.start();
  assert.deepEqual(await live.reach(6), { a: [1, 2, 3], b: [1], c: [1], d: [1] });

  await sleep(500);
  const [queries, since] = [live.queries, Date.now()];
  await sleep(1_000);
  assert.ok(live.queries - queries < (Date.now() - since) / 40, `${live.queries - queries} idle queries`);
  assert.deepEqual([live.events.length, live.error], [6, undefined]);
});

liveTest("a gap that never fills stops a live read", () => ({ gapTimeoutMs: 300 }), async (fixture, live, now) => {
  await insertTagRows(fixture, [{ id: "a", n: 1, at: now }]);
  live.start();
  await live.reach(1);
  await insertTagRows(fixture, [{ id: "a", n: 7, counter: 3, at: Date.now() }]);
  assert.deepEqual(await live.reach(2), { a: [1] });
  assert.match(live.error.message, /"t" lacks events of "a": tag_pid_sequence_nr 2, before sequence number 7[^]*skip/);
});

liveTest(
  "short reads go on, and end at a gap that never fills",
  () => ({ gapTimeoutMs: 3000 }),
  async (fixture, live, now) => {
    await insertTagRows(fixture, series("a", 3, now - 5_000));
    await inSlices(live, () => live.events.length === 3);
    await insertTagRows(fixture, [{ id: "late", n: 1, at: now - 30 * HOUR }]);
    await inSlices(live, () => live.events.length === 4);
    await insertTagRows(fixture, [{ id: "a", n: 5, at: Date.now() }]);
    await inSlices(live, () => false);
    assert.deepEqual(byId(live.events), { a: [1, 2, 3], late: [1] });
    assert.match(live.error.message, /lacks events of "a": tag_pid_sequence_nr 4/);
  },
);

liveTest("an id that is first seen after `from`", (now) => ({ from: now - 100 }), async (fixture, live, now) => {
  // The journal knows that 3 is within the read, though tag_views lacks it yet.
  const known = series("known", 4, now - 250, 100);
  await insertEvents(fixture, known);
  const unknown = series("unknown", 4, now - 250, 100);
  await insertTagRows(fixture, [...known, ...unknown].filter(({ n }) => n !== 3));
  live.start();
  assert.deepEqual(await live.reach(2), { known: [3, 4] });
  await insertTagRows(fixture, [known[2], unknown[2]]);
  assert.deepEqual(await live.reach(4), { known: [3, 4], unknown: [3, 4] });

  await insertTagRows(fixture, [{ id: "unknown", n: 2, at: now - 99 }]);
  await live.reach(5);
  assert.match(live.error.message, /event 2 of "unknown" showed under the tag "t" after later ones/);
});
