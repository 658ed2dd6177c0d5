import assert from "node:assert/strict";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import * as Schema from "effect/Schema";
import { Pipeline, Sink, Source } from "../../mod.ts";
import { failureOf, withLogs } from "../support/pipelines.ts";

const Paid = Schema.Struct({ amount: Schema.Number });

/** A source that delivers payloads undecoded, and records which ones it was asked to decode. */
function journal(...events) {
  const decoded = [];
  const stored = events.map(([type], index) => ({ persistenceId: "a", sequenceNr: index + 1, type, event: undefined }));
  const payloads = Effect.succeed((e) => {
    decoded.push(e.sequenceNr);
    return { ...e, event: events[e.sequenceNr - 1][1] };
  });
  return { decoded, from: Pipeline.from({ ...Source.fromArray(stored), payloads }) };
}

test("decode keeps listed types, counts the others, and never deserializes those", async () => {
  const { from, decoded } = journal(["Paid", { amount: 1, extra: 2 }], ["Other", 0], ["constructor", 0], ["Other", 0]);
  const written = [];
  const sink = Sink.make({ name: "list", write: (values) => written.push(...values) });
  const { result, logs } = await withLogs(Pipeline.run(from.pipe(Pipeline.decode({ Paid }), Pipeline.to(sink))));
  assert.deepEqual(written.map((e) => e.event), [{ amount: 1 }]);
  assert.deepEqual([result.passedOver, decoded, logs], [{ Other: 2, constructor: 1 }, [1], []]);
});

test("decode warns of a listed type that never came, and names those that did", async () => {
  const { from } = journal(["bank.Paid", 0], ["bank.Paid", 0]);
  const { logs } = await withLogs(Pipeline.collect(from.pipe(Pipeline.decode({ Paid }))));
  assert.deepEqual(logs, ["decode: No event of type Paid came. These types came: bank.Paid (2)"]);
});

test("a mismatch names the event, the field and the way out", async () => {
  const { from } = journal(["Paid", { amount: 1 }], ["Paid", { amount: "1" }]);
  const { message, kind } = await failureOf(Pipeline.collect(from.pipe(Pipeline.decode({ Paid }))));
  assert.equal(kind, "data");
  assert.match(message, /Paid does not fit its Schema at amount.*a string\n.*"a", sequence number 2\n.*onError/);
});

test("a wide number under Schema.Number names the schemas that take it", async () => {
  const { from } = journal(["Paid", { amount: 2n ** 60n + 1n }]);
  assert.match((await failureOf(Pipeline.collect(from.pipe(Pipeline.decode({ Paid }))))).hint, /JvmLong/);
});

test("payloads are decoded just before the first step that needs them", async () => {
  const { from, decoded } = journal(["A", 1], ["A", 2], ["A", 3]);
  const events = await Pipeline.collectPromise(from.pipe(Pipeline.sortByKey(), Pipeline.take(2)));
  assert.deepEqual([events.map((e) => e.event), decoded], [[1, 2], [1, 2]]);
});

test("a sink that takes stored bytes gets them undecoded, unless a user's step came first", async () => {
  for (const [steps, expected] of [[[], [true, []]], [[Pipeline.filter(() => true)], [false, [1]]]]) {
    const { from, decoded } = journal(["A", 1]);
    let told;
    const open = ({ untouched }) => Effect.sync(() => (told = untouched, { write: () => Effect.void }));
    const sink = { name: "journal", guarantee: "idempotent", takesStored: true, open };
    await Pipeline.runPromise(from.pipe(...steps, Pipeline.to(sink)));
    assert.deepEqual([told, decoded], expected);
  }
});
