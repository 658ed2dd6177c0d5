import assert from "node:assert/strict";
import { test } from "node:test";
import * as fc from "fast-check";
import { TailraceError } from "../../../core/errors.ts";
import { javaSerializer } from "../../../serializers/java/serializer.ts";
import { stringifyJson } from "../../../serializers/json/stringify.ts";
import { serviceTest } from "../../services/harness.ts";
import { javaValues, jvmWriters, scalaValues } from "../../services/jvm_writers.ts";
import { dataError, hex, seeded } from "../support.ts";

const decode = (bytes: Uint8Array) => javaSerializer.decode(bytes, "");
const descriptor = (name: string, flags = "02") => `72 0002 ${name} 0000000000000001 ${flags} 0000 78`;

test("a broken stream is refused at its byte", () => {
  const cases: Array<[string, RegExp]> = [
    ["7b226122", /does not begin with AC ED 00 05 at byte 0/],
    ["aced0005", /needs 1 more bytes but has 0 at byte 4/],
    ["aced0005 70 01", /0x01 does not begin a value at byte 5/],
    ["aced0005 71 007e0000", /leads nowhere at byte 4/],
    ["aced0005 74 0002 61 ff", /not modified UTF-8 at byte 8/],
    ["aced0005 7c 00000001 00000000", /needs 4294967296 more bytes/],
    ["aced0005 7a 7fffffff", /needs 2147483647 more bytes/],
    [`aced0005 75 ${descriptor("5b4a")} 70 7fffffff`, /needs 17179869176 more bytes/],
    [`aced0005 73 ${descriptor("6162")} 71 007e0000`, /leads nowhere/],
    [`aced0005 73 ${descriptor("6162", "04")} 70`, /JDK 1\.1/],
    [`aced0005 73 ${descriptor("6162").repeat(200)} 70`, /limit of 100 superclasses/],
    [`aced0005 73 ${descriptor("6162").repeat(50_000)} 70`, /limit of 1000 levels/],
  ];
  for (const [bytes, message] of cases) assert.throws(() => decode(hex(bytes)), dataError(message));
});

async function smallPayloads() {
  const values = [...await javaValues(), ...await scalaValues("2.11.12"), ...await scalaValues("2.13.15")];
  const small = values.filter(({ name, bytes, json }) => json !== "" && name !== "reset" && bytes.length < 1500);
  return [...new Map(small.map(({ name, bytes }) => [name + (bytes.length >> 7), bytes])).values()];
}

serviceTest("a truncated payload is always refused", [jvmWriters], async () => {
  await fc.assert(
    fc.property(fc.constantFrom(...await smallPayloads()), fc.nat(), (bytes, at) => {
      assert.throws(() => decode(bytes.subarray(0, at % bytes.length)), dataError(/at byte \d+/));
    }),
    { ...seeded, numRuns: 3000 },
  );
});

serviceTest("a mutated payload gives printable data or a typed error", [jvmWriters], async () => {
  const byte = fc.oneof(fc.nat(255), fc.integer({ min: 0x70, max: 0x7e }), fc.nat(8));
  const edits = fc.array(fc.tuple(fc.noBias(fc.nat()), byte), { minLength: 1, maxLength: 3 });
  await fc.assert(
    fc.property(fc.noBias(fc.constantFrom(...await smallPayloads())), edits, (valid, edits) => {
      const bytes = valid.slice();
      for (const [at, value] of edits) bytes[at % bytes.length] = value;
      let value: unknown;
      try {
        value = decode(bytes);
      } catch (error) {
        assert.ok(error instanceof TailraceError, String(error));
        return void assert.match(error.message, /at byte \d+/);
      }
      assert.notEqual(value, undefined);
      assert.ok(stringifyJson(value).length > 0);
    }),
    { ...seeded, numRuns: 10_000 },
  );
});
