import assert from "node:assert/strict";
import { test } from "node:test";
import * as fc from "fast-check";
import { decodeEvent, encodeEvent } from "../../../connectors/eventuate/event/codec.ts";
import { decodePdu, encodePdu } from "../../../connectors/eventuate/remoting/pdus.ts";
import { decode, encode } from "../../../connectors/eventuate/replication/protocol.ts";
import { TailraceError } from "../../../mod.ts";

const id = fc.constantFrom("", "A_default", "Grüße", "__proto__");
const number = fc.maxSafeInteger();
const event = fc.record({
  localSequenceNr: number,
  manifest: id,
  serializerId: fc.integer(),
  isStringManifest: fc.boolean(),
  emitterId: id,
  emitterAggregateId: fc.option(id, { nil: undefined }),
  customDestinationAggregateIds: fc.array(id, { maxLength: 2 }),
  systemTimestamp: number,
  vectorTimestamp: fc.array(fc.tuple(id, number), { maxLength: 3 }).map(Object.fromEntries),
  processId: id,
  localLogId: id,
  raw: fc.uint8Array(),
  persistOnEventSequenceNr: number,
  deliveryId: id,
  persistOnEventId: fc.record({ processId: id, sequenceNr: number }, { noNullPrototype: true }),
}, { noNullPrototype: true });

test("an event keeps every field", async () => {
  const property = fc.property(event, (given) => {
    const { payload: _, type: __, raw, ...fields } = decodeEvent(encodeEvent(given));
    assert.deepEqual({ ...fields, raw: Uint8Array.from(raw) }, given);
  });
  await fc.assert(property, { seed: 7, numRuns: 500 });
});

test("a damaged frame gives only data errors", async () => {
  let refused = 0;
  const property = fc.property(
    event,
    fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 }),
    (given, damage) => {
      const reply = {
        name: "ReplicationReadSuccess",
        events: [encodeEvent(given)],
        from: 1,
        progress: 1,
        targetLogId: "",
        vector: {},
      };
      const frame = encodePdu({ kind: "envelope", envelope: { recipient: "a", message: encode(reply) } });
      for (const [at, byte] of damage) frame[at % frame.length] = byte;
      try {
        const { envelope } = decodePdu(frame);
        if (envelope) decode(envelope.message)?.events?.forEach(decodeEvent);
      } catch (error) {
        assert.ok(error instanceof TailraceError && error.kind === "data", error);
        refused++;
      }
    },
  );
  await fc.assert(property, { seed: 7, numRuns: 3000 });
  assert.ok(refused > 300);
});
