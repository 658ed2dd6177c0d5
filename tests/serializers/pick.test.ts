import assert from "node:assert/strict";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import * as Schema from "effect/Schema";
import * as fc from "fast-check";
import { Pipeline, Source } from "../../mod.ts";
import { journalPayloads } from "../../serializers/journal.ts";
import { parseJsonBytes } from "../../serializers/json/parse.ts";
import { pickFields } from "../../serializers/json/pick.ts";
import { TextCache } from "../../serializers/text_cache.ts";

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

function damaged(json, damage) {
  // Amid other bytes, which nothing may read.
  const padded = new TextEncoder().encode(`"}1${json}"}}}}`);
  const bytes = padded.subarray(3, -5);
  if (damage?.[1] === -1) return bytes.subarray(0, damage[0] % bytes.length);
  if (damage) bytes[damage[0] % bytes.length] = damage[1];
  return bytes;
}

const wantedOf = (bytes) =>
  Object.fromEntries(Object.entries(parseJsonBytes(bytes)).filter(([k]) => NAMES.includes(k)));

test("a compiled layout picks what the general reader picks", async () => {
  const keys = fc.array(fc.constantFrom('"a"', '"bc"', '"b"', '"é"', '"a longer key"'), { minLength: 1, maxLength: 4 });
  const long = fc.string({ unit: fc.constantFrom("x", "y", "z", " ", "!", "#", "]", "\x7f", "é", '"'), maxLength: 14 });
  const variants = fc.array(
    fc.tuple(fc.array(fc.oneof(value, long.map(JSON.stringify)), { minLength: 4, maxLength: 4 }), damage),
    { minLength: 30, maxLength: 30 },
  );
  const property = fc.property(keys, fc.constantFrom("", " "), variants, (keys, gap, variants) => {
    const jsonOf = (values) => `{${keys.map((key, at) => `${key}:${gap}${values[at]}`)}}${gap}`;
    const names = [...NAMES];
    for (let times = 0; times < 100; times++) pickFields(damaged(jsonOf([1, 2, 3, 4])), names);
    for (const [values, damage] of variants) {
      const bytes = damaged(jsonOf(values), damage);
      const picked = pickFields(bytes, names);
      assert.deepEqual(picked, pickFields(bytes, [...NAMES]));
      if (picked !== undefined) assert.deepEqual(picked, wantedOf(bytes));
    }
  });
  await fc.assert(property, { seed: 12, numRuns: 400 });
});

test("the text cache gives the text of the bytes, whatever came before", async () => {
  const cache = new TextCache(2);
  const texts = fc.array(fc.string({ unit: fc.constantFrom("a", "a", "a", "b", "é", "\0"), maxLength: 13 }), {
    maxLength: 30,
  });
  const property = fc.property(texts, (all) => {
    for (const text of all.flatMap((text) => [text, text])) {
      const bytes = damaged(`.${text}.`);
      assert.equal(cache.read(bytes, 1, bytes.length - 1), text);
    }
  });
  await fc.assert(property, { seed: 13, numRuns: 2000 });
});

test("picked fields equal those of the full parser, and nothing that it refuses is picked from", async () => {
  let picks = 0;
  const property = fc.property(document, damage, (json, damage) => {
    const bytes = damaged(json, damage);
    const picked = pickFields(bytes, NAMES);
    if (picked === undefined) return;
    picks++;
    assert.deepEqual(picked, wantedOf(bytes));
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
