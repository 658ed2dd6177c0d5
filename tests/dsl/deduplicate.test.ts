import assert from "node:assert/strict";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import * as fc from "fast-check";
import { Pipeline, Source } from "../../mod.ts";
import { disturbances, disturbed } from "../support/crashing.ts";
import { through, withLogs } from "../support/pipelines.ts";

test("the first of each id and sequence number passes, in any order and through crashes", async () => {
  const sequenceNr = fc.tuple(fc.constantFrom(0, 4090, 2 ** 52), fc.nat(9)).map(([base, n]) => base + n);
  const keys = fc.array(fc.tuple(fc.constantFrom("a", "b"), sequenceNr), { maxLength: 80, size: "max" });
  const property = fc.asyncProperty(keys, disturbances, async (keys, how) => {
    const events = keys.map(([persistenceId, sequenceNr], event) => ({ persistenceId, sequenceNr, event }));
    const firsts = events.filter((_, index) => keys.findIndex((key) => `${key}` === `${keys[index]}`) === index);
    assert.deepEqual(await disturbed(events, how, Pipeline.deduplicate()), firsts);
  });
  await fc.assert(property, { seed: 5, numRuns: 40 });
});

test("repeats are counted, and neither deduplicate nor count decodes a payload", async () => {
  const events = [1, 3, 1, 2, 3].map((sequenceNr) => ({ persistenceId: "a", sequenceNr }));
  const source = { ...Source.fromArray(events), payloads: Effect.succeed(() => assert.fail("decoded")) };
  const counted = Pipeline.from(source).pipe(Pipeline.deduplicate(), Pipeline.count());
  assert.deepEqual(await withLogs(Pipeline.collect(counted)), {
    result: [3],
    logs: ["deduplicate: Dropped 2 repeated events"],
  });
});

test("a value that is no journal event is refused", async () => {
  await assert.rejects(through([{ id: 1 }], Pipeline.deduplicate()), /without a persistenceId/);
});
