import assert from "node:assert/strict";
import { test } from "node:test";
import * as fc from "fast-check";
import { Pipeline } from "../../../mod.ts";
import { collectingSink } from "../../../testing/collecting_sink.ts";
import { pause } from "../../../testing/markers.ts";
import { failureOf } from "../../support/pipelines.ts";
import { assertSameSet, at, byKey, events, live, mishaps, PATIENT, sourceOf, survive, watch } from "./support.ts";

function model(operator, lefts, rights, withinMs) {
  return lefts.flatMap((left) => {
    const partners = rights.filter((right) =>
      String(right.key) === String(left.key) && Math.abs(right.timestamp - left.timestamp) <= withinMs
    );
    if (operator === "leftJoin" && partners.length === 0) partners.push(null);
    return partners.map((right) => ({ key: left.key, left, right }));
  });
}

const settings = fc.record({ operator: fc.constantFrom("join", "leftJoin"), withinMs: fc.nat(8), mishaps });

test("a join gives the model's pairs of all values that are not late", PATIENT, async () => {
  let lateValues = 0;
  const ends = fc.tuple(fc.boolean(), fc.boolean());
  const property = fc.asyncProperty(settings, events, events, ends, fc.nat(16), async (...given) => {
    const [{ operator, withinMs, mishaps }, lefts, others, endless, disorderMs] = given;
    const sides = [lefts, others.map((event) => ({ ...event, id: event.id + 100 }))];
    const [left, right] = sides.map((side, index) => sourceOf([side], endless[index], mishaps).pipe(byKey));
    const late = collectingSink();
    const results = await survive(left.pipe(Pipeline[operator](right, { withinMs, disorderMs, late })));
    const lateIds = new Set(late.values.map(({ id }) => id));
    assertSameSet(
      results,
      model(operator, ...sides.map((side) => side.filter(({ id }) => !lateIds.has(id))), withinMs),
    );
    for (const index of [0, 1]) {
      if (!endless[index] || disorderMs >= 14) assert.ok(sides[index].every(({ id }) => !lateIds.has(id)));
    }
    lateValues += lateIds.size;
  });
  await fc.assert(property, { seed: 4, numRuns: 100 });
  assert.ok(lateValues > 20);
});

test("two parts of one endless source can be joined", PATIENT, async () => {
  const property = fc.asyncProperty(settings, events, async ({ operator, withinMs, mishaps }, all) => {
    const source = sourceOf([all], true, { ...mishaps, batchSize: mishaps.batchSize * 2 });
    const parts = [({ id }) => id % 2 === 0, ({ id }) => id % 2 === 1];
    const [left, right] = parts.map((part) => source.pipe(Pipeline.filter(part), byKey));
    const results = await survive(left.pipe(Pipeline[operator](right, { withinMs, disorderMs: 14 })));
    assertSameSet(results, model(operator, ...parts.map((part) => all.filter(part)), withinMs));
  });
  await fc.assert(property, { seed: 5, numRuns: 60 });
});

test("a left join gives a value alone as soon as no partner can come", async () => {
  const orders = live([at(0, "paid"), at(0, "unpaid"), at(50, "next")]).pipe(byKey);
  const payments = live([at(10, "paid"), pause(100), at(11, "unpaid")]).pipe(byKey);
  const run = watch(orders.pipe(Pipeline.leftJoin(payments, { withinMs: 10, disorderMs: 0 })));
  assert.deepEqual(await run.after(99), [{ key: "paid", left: at(0, "paid"), right: at(10, "paid") }]);
  assert.deepEqual(await run.after(1), [{ key: "unpaid", left: at(0, "unpaid"), right: null }]);
  await run.stop();
});

test("a join names what it lacks", async () => {
  const side = () => Pipeline.from([{ key: 1 }]).pipe(byKey);
  assert.throws(() => side().pipe(Pipeline.join(side())), /withinMs cannot be undefined/);
  assert.throws(() => side().pipe(Pipeline.join(Pipeline.from([]), { withinMs: 1 })), /right side of join needs a key/);
  const joined = side().pipe(Pipeline.join(side(), { withinMs: 1, leftTime: () => 0 }));
  assert.match((await failureOf(Pipeline.collect(joined))).hint, /rightTime/);
});
