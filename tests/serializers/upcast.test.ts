import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import * as Layer from "effect/Layer";
import * as Schema from "effect/Schema";
import * as Sqlite from "../../connectors/sqlite/mod.ts";
import { Pipeline } from "../../mod.ts";
import { layer, upcasters } from "../../serializers/mod.ts";
import { folderTest, readJournal, writeJournal } from "../connectors/sqlite/fixtures.ts";
import { dataError } from "./support.ts";

const steps = Layer.mergeAll(
  upcasters({ from: "a.Paid#2", to: "a.Deposited" }),
  upcasters({ from: "a.Paid#1", to: "a.Paid#2", upcast: ({ amount }) => ({ amount: amount * 100 }) }),
);
const stored = [["a.Paid", 1], ["a.Paid#2", 200], ["a.Deposited", 300], ["a.Other", 4]]
  .map(([manifest, amount], index) => ({ persistenceId: "p", sequenceNr: index + 1, manifest, event: { amount } }));
const forms = (events) => events.map(({ manifest, event }) => [manifest, event.amount]);
const newest = [["a.Deposited", 100], ["a.Deposited", 200], ["a.Deposited", 300]];
const unchanged = Pipeline.map((event) => event);

async function source(folder, serializers, events = stored) {
  const path = join(folder, "old.db");
  await writeJournal(path, events);
  return Pipeline.from(Sqlite.eventTable()).pipe(
    Pipeline.provide(Sqlite.layer({ path })),
    Pipeline.provide(serializers),
  );
}

async function written(path, events, serializers = Layer.empty) {
  const provided = Pipeline.provide(Layer.mergeAll(Sqlite.layer({ path }), serializers));
  await Pipeline.runPromise(events.pipe(Pipeline.to(Sqlite.journal()), provided));
  return forms(await readJournal(path));
}

folderTest("decode chooses by the end of a chain, and upcasts no other type", async (folder) => {
  const failing = upcasters({ from: "a.Other", to: "a.Else", upcast: () => assert.fail("broken") });
  const events = await source(folder, Layer.mergeAll(steps, failing));
  const deposits = events.pipe(Pipeline.decode({ "a.Deposited": Schema.Struct({ amount: Schema.Number }) }));
  assert.deepEqual(forms(await Pipeline.collectPromise(deposits)), newest);
  await assert.rejects(Pipeline.collectPromise(events), dataError(/upcast a.Other to a.Else: broken[^]*number 4/));
});

folderTest("a journal gets the old form with the old manifest, or the new with the new", async (folder) => {
  const events = await source(folder, steps);
  assert.deepEqual(await written(join(folder, "copy.db"), events, steps), forms(stored));
  for (const [name, serializers] of [["with.db", steps], ["without.db", Layer.empty]]) {
    assert.deepEqual(await written(join(folder, name), events.pipe(unchanged), serializers), [...newest, [
      "a.Other",
      4,
    ]]);
  }
});

folderTest("an upcast event that its serializer cannot write is refused until another is named", async (folder) => {
  const serializers = Layer.mergeAll(steps, layer({ id: 9001, decode: ([amount]) => ({ amount }) }));
  const events = await source(folder, serializers, [{ ...stored[0], serializerId: 9001, event: Uint8Array.of(1) }]);
  const path = join(folder, "new.db");
  await assert.rejects(written(path, events.pipe(unchanged), serializers), dataError(/upcast to a.Deposited/));
  const named = events.pipe(Pipeline.map((event) => ({ ...event, manifest: event.type, serializerId: 31 })));
  assert.deepEqual(await written(path, named, serializers), [newest[0]]);
});

test("a cycle, a fork or a misspelt option is refused at once", () => {
  assert.throws(() => upcasters({ from: "a", to: "b" }, { from: "b", to: "a#1" }), /back to it/);
  assert.throws(() => upcasters({ from: "a", to: "b" }, { from: "a#1", to: "c" }), /Two upcasters/);
  assert.throws(() => upcasters({ from: "a", to: "b", upcaster: () => 1 }), /no option "upcaster"/);
});
