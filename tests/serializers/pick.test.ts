import assert from "node:assert/strict";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import * as Schema from "effect/Schema";
import * as fc from "fast-check";
import { Pipeline, Source } from "../../mod.ts";
import { journalPayloads } from "../../serializers/journal.ts";
import { parseJsonBytes } from "../../serializers/json/parse.ts";
import { pickFields } from "../../serializers/json/pick.ts";

const NAMES = ["a", "bc"];
const number = fc.constantFrom("0", "-0", "12", "-1.50", "9007199254740993", "0.1234567890123456789", "1e400", "007");
const text = fc.string({ unit: fc.constantFrom("x", "é", "😀", '"', "\\", "\n", "\0"), maxLength: 4 }).map(
  JSON.stringify,
);
const value = fc.oneof(number, text, fc.json({ maxDepth: 2 }));
const key = fc.constantFrom('"a"', '"bc"', '"b"', '"\\u0061"', '"é"', '"__proto__"');
const document = fc.tuple(fc.array(fc.tuple(key, value), { maxLength: 4 }), fc.constantFrom("", " \n"))
  .map(([fields, gap]) => `${gap}{${fields.map((field) => gap + field.join(`${gap}:${gap}`) + gap)}}${gap}`);
const damage = fc.option(
  fc.tuple(fc.nat(), fc.constantFrom(...new TextEncoder().encode('",:{}[]\\.-0e \0'), 0xff, -1)),
  {
    freq: 2,
  },
);

test("picked fields equal those of the full parser, and nothing that it refuses is picked from", async () => {
  let picks = 0;
  const property = fc.property(document, damage, (json, damage) => {
    let bytes = new TextEncoder().encode(json);
    if (damage?.[1] === -1) bytes = bytes.subarray(0, damage[0] % bytes.length);
    else if (damage) bytes[damage[0] % bytes.length] = damage[1];
    const picked = pickFields(bytes, NAMES);
    if (picked === undefined) return;
    picks++;
    assert.deepEqual(
      picked,
      Object.fromEntries(Object.entries(parseJsonBytes(bytes)).filter(([k]) => NAMES.includes(k))),
    );
  });
  await fc.assert(property, { seed: 11, numRuns: 20_000 });
  assert.ok(picks > 1000, `only ${picks} were picked`);
});

test("a Schema that looks at other fields, or at other names, still gets them", async () => {
  const raw = new TextEncoder().encode('{"a":1,"b":2,"é":3}');
  const stored = { persistenceId: "p", sequenceNr: 1, type: "T", manifest: "T", serializerId: 31, tags: [], raw };
  const decoded = (T) =>
    Pipeline.from({ ...Source.fromArray([stored]), payloads: journalPayloads }).pipe(
      Pipeline.decode({ T }),
      Pipeline.map(({ event }) => event),
      Pipeline.collect,
      Effect.runPromise,
    );
  const A = Schema.Struct({ a: Schema.Number });
  assert.deepEqual(await decoded(A), [{ a: 1 }]);
  assert.deepEqual(await decoded(Schema.Struct({ é: Schema.Number })), [{ é: 3 }]);
  assert.deepEqual(await decoded(A.pipe(Schema.encodeKeys({ a: "b" }))), [{ a: 2 }]);
  const open = Schema.StructWithRest(A, [Schema.Record(Schema.String, Schema.Number)]);
  assert.deepEqual(await decoded(open), [{ a: 1, b: 2, é: 3 }]);
});
