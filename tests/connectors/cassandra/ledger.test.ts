import assert from "node:assert/strict";
import { test } from "node:test";
import * as fc from "fast-check";
import { Ledger } from "../../../connectors/cassandra/tags/ledger.ts";
import { startOf } from "../../../connectors/cassandra/timeuuid.ts";
import { numbers } from "./journal_rows.ts";

const row = (writer, n, time = n, counter = n) => ({
  id: "a",
  writer,
  sequenceNr: n,
  counter,
  time,
  timestamp: startOf(time),
});
const names = (rows) => rows.map(({ writer, sequenceNr }) => `${writer}${sequenceNr}`);

/** Gives what is delivered of some rows, each time by a new ledger that has only the saved entries. */
function resuming() {
  const memory = new Map();
  return (rows, before = (_ledger) => {}) => {
    const ledger = new Ledger(memory);
    before(ledger);
    const { ready } = ledger.sort(rows);
    for (const [id, entry] of ledger.changes()) memory.set(id, JSON.parse(JSON.stringify(entry)));
    return names(ready);
  };
}

test("a second writer's events are delivered once, however late they show", () => {
  const deliver = resuming();
  const [first, second] = [numbers(1, 4).map((n) => row("A", n, 10 * n)), [row("B", 2, 15), row("B", 3, 16)]];
  assert.deepEqual(deliver(first), names(first));
  assert.deepEqual(deliver([...first, second[1]]), ["B3"]);
  assert.deepEqual(deliver([...second, ...first]), ["B2"]);
  assert.deepEqual(deliver([...second, ...first, row("A", 5, 50)]), ["A5"]);
});

test("an event that was skipped, or came from an old view, is not taken for a second writer's", () => {
  const deliver = resuming();
  assert.deepEqual(deliver([{ ...row("", 1), counter: undefined }]), ["1"]);
  assert.deepEqual(deliver([row("A", 1), row("A", 2)]), ["A2"]);
  assert.deepEqual(deliver([row("C", 5)], (ledger) => ledger.skipTo(row("C", 5))), ["C5"]);
  assert.deepEqual(deliver([row("A", 3), row("B", 4)]), []);
});

test("no row is delivered twice, whatever the number of writers and the order", async () => {
  const rows = fc.uniqueArray(
    fc.tuple(fc.constantFrom("", ..."ABCDEF"), fc.integer({ min: 1, max: 6 }), fc.integer({ min: 1, max: 40 })),
    { selector: ([writer, n]) => `${writer}${n}`, minLength: 1, size: "medium" },
  );
  await fc.assert(
    fc.property(rows, fc.array(fc.nat(), { minLength: 80 }), (specs, picks) => {
      const deliver = resuming();
      const all = picks.flatMap((pick) => deliver([row(...specs[pick % specs.length], 1)]));
      assert.ok(all.length > 0);
      assert.deepEqual(all, [...new Set(all)]);
    }),
    { seed: 2, numRuns: 200 },
  );
});
