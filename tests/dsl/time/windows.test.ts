import assert from "node:assert/strict";
import { test } from "node:test";
import * as fc from "fast-check";
import { Pipeline } from "../../../mod.ts";
import { collectingSink } from "../../../testing/collecting_sink.ts";
import { failureOf, range, through, withLogs } from "../../support/pipelines.ts";
import { assertSameSet, at, byKey, events, ids, mishaps, PATIENT, sourceOf, survive } from "./support.ts";

const upTo = (max) => fc.integer({ min: 1, max });

/** Each kind of window: its step, the windows of some events worked out from nothing, and when an event is late. */
const kinds = fc.oneof(
  fc.tuple(upTo(9), upTo(9), fc.integer({ min: -1, max: 5 })).map(([a, b, offsetMs]) => {
    const [size, slide] = [Math.max(a, b), Math.min(a, b)];
    const starts = (time) => range(size).map((back) => time - back).filter((start) => (start - offsetMs) % slide === 0);
    return {
      label: `size ${size}, slide ${slide}, offset ${offsetMs}`,
      step: (options) =>
        size === slide
          ? Pipeline.tumblingWindow(size, ids, { ...options, offsetMs })
          : Pipeline.slidingWindow(size, slide, ids, { ...options, offsetMs }),
      bounds: (times) => [...new Set(times.flatMap(starts))].map((start) => [start, start + size]),
      isLate: (time, horizon) => starts(time).some((start) => start + size <= horizon),
    };
  }),
  upTo(7).map((gap) => ({
    label: `gap ${gap}`,
    step: (options) => Pipeline.sessionWindow(gap, ids, options),
    bounds: (times) =>
      times.toSorted((a, b) => a - b).reduce((sessions, time) => {
        if (time < sessions.at(-1)?.[1]) sessions.at(-1)[1] = time + gap;
        else sessions.push([time, time + gap]);
        return sessions;
      }, []),
    isLate: (time, horizon) => time < horizon,
  })),
);

function windowsOf(kind, all) {
  return [...Map.groupBy(all, ({ key }) => JSON.stringify(key)).values()].flatMap((own) =>
    kind.bounds(own.map((event) => event.timestamp)).map(([start, end]) => {
      const value = own.filter(({ timestamp }) => timestamp >= start && timestamp < end).map(({ id }) => id);
      return { key: own[0].key, start, end, value };
    })
  );
}

/** Whenever something happens, gives each window that the watermark has passed and that has not been given as it is. */
function model(kind, all, disorderMs, latenessMs) {
  const [results, late, taken] = [[], [], []];
  let watermark = -Infinity;
  const fire = () => {
    for (const window of windowsOf(kind, taken).filter(({ end }) => end <= watermark)) {
      const earlier = results.filter(({ key, start, end }) =>
        String(key) === String(window.key) && start >= window.start && end <= window.end
      );
      if (earlier.some(({ value }) => value.length === window.value.length)) continue;
      results.push(latenessMs > 0 ? { ...window, update: earlier.length > 0 } : window);
    }
  };
  for (const event of all) {
    watermark = Math.max(watermark, event.timestamp - disorderMs);
    fire();
    (kind.isLate(event.timestamp, watermark - latenessMs) ? late : taken).push(event);
    fire();
  }
  watermark = Infinity;
  fire();
  return { results, late };
}

const tidy = (results) => results.map((result) => ({ ...result, value: result.value.toSorted((a, b) => a - b) }));
const deal = (all, count) => range(count).map((split) => all.filter(({ id }) => id % count === split));

test("on a bounded input in any order, windows are exact", PATIENT, async () => {
  const property = fc.asyncProperty(kinds, events, upTo(3), mishaps, async (kind, all, splits, mishaps) => {
    const source = sourceOf(deal(all.toReversed(), splits), false, mishaps);
    assertSameSet(tidy(await survive(source.pipe(byKey, kind.step({ disorderMs: 0 })))), windowsOf(kind, all));
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test("on an endless input, results and late values follow the model through crashes", PATIENT, async () => {
  const seen = { updates: 0, late: 0 };
  const lateness = fc.constantFrom(0, 3, 12);
  const property = fc.asyncProperty(kinds, events, fc.nat(6), lateness, mishaps, async (...given) => {
    const [kind, all, disorderMs, allowedLatenessMs, mishaps] = given;
    const late = collectingSink();
    const step = kind.step({ disorderMs, allowedLatenessMs, late });
    const results = await survive(sourceOf([all], true, mishaps).pipe(byKey, step));
    const expected = model(kind, all, disorderMs, allowedLatenessMs);
    assertSameSet(tidy(results), expected.results);
    assert.deepEqual(late.values, expected.late);
    seen.updates += results.filter(({ update }) => update).length;
    seen.late += late.values.length;
  });
  await fc.assert(property, { seed: 2, numRuns: 200 });
  assert.ok(seen.updates > 100 && seen.late > 100, JSON.stringify(seen));
});

test("a split that runs ahead makes no value of another late", PATIENT, async () => {
  const property = fc.asyncProperty(kinds, events, events, mishaps, async (kind, first, second, mishaps) => {
    const ahead = second.map((event) => ({ ...event, id: event.id + 100, timestamp: event.timestamp + 30 }));
    const results = await survive(sourceOf([first, ahead], true, mishaps).pipe(byKey, kind.step({ disorderMs: 14 })));
    assertSameSet(tidy(results), windowsOf(kind, [...first, ...ahead]));
  });
  await fc.assert(property, { seed: 3, numRuns: 60 });
});

const endless = (values) => sourceOf([values], true, { batchSize: 10, crashes: [] });
const into = (sink, pipeline) => Pipeline.run(pipeline.pipe(Pipeline.to(sink)));

test("without a late sink, a late value falls under the error policy", async () => {
  const values = [at(1), at(25), { ...at(3), persistenceId: "p", sequenceNr: 7 }, at(26)];
  const windows = (onError) =>
    endless(values).pipe(byKey, Pipeline.tumblingWindow(10, ids, { disorderMs: 0, onError }));
  const { message } = await failureOf(into(collectingSink(), windows()));
  assert.match(message, /too late.* 22 ms behind[^]*sequence number 7[^]*late: sink.*allowedLatenessMs/);

  const sink = collectingSink();
  assert.equal((await withLogs(into(sink, windows("skip")))).result.skipped, 1);
  assert.deepEqual(sink.values.map(({ value }) => value), [[1], [25, 26]]);
});

test("a result that fails is not blamed on the value that made it due", async () => {
  const failing = { ...ids, result: (all) => all[0] === 1 ? assert.fail("no result") : all };
  const windows = Pipeline.tumblingWindow(10, failing, { disorderMs: 0, onError: "skip" });
  const { problem } = await failureOf(into(collectingSink(), endless([at(1), at(25)]).pipe(byKey, windows)));
  assert.match(problem, /was due failed: no result/);
});

test("a time is a number, a bigint or a Date, and anything else is named", async () => {
  const windows = Pipeline.tumblingWindow(10, ids, { time: (event) => event.id });
  const [{ value }] = await through([1.5, 2n, new Date(3)].map((id) => ({ id })), byKey, windows);
  assert.equal(value.length, 3);

  const failure = (value, step) => failureOf(Pipeline.collect(Pipeline.from([value]).pipe(byKey, step)));
  assert.match((await failure({}, Pipeline.sessionWindow(5, ids))).message, /has no timestamp[^]*\{ time: /);
  const wrong = [[NaN, /NaN/], ["2024", /the text "2024"/], [null, /null/], [new Date(NaN), /Invalid/], [
    2e18,
    /20000/,
  ]];
  for (const [id, shown] of wrong) assert.match((await failure({ id }, windows)).problem, shown);
});

test("wrong settings are refused at once", () => {
  assert.throws(() => Pipeline.tumblingWindow("1m", ids), /size cannot be 1m/);
  assert.throws(() => Pipeline.slidingWindow(10, 20, ids), /would leave values out/);
  assert.throws(() => Pipeline.slidingWindow(1e9, 1, ids), /the limit is 10000/);
  assert.throws(() => Pipeline.sessionWindow(5, () => 0), /not given an aggregator/);
  assert.throws(() => Pipeline.from([]).pipe(Pipeline.sessionWindow(5, ids)), /needs a key/);
  assert.throws(() => Pipeline.from([]).pipe(byKey, Pipeline.sessionWindow(5, ids, { late: () => {} })), /not a sink/);
});
