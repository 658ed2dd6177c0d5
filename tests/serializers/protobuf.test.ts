import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import * as Logger from "effect/Logger";
import protobufjs from "protobufjs";
import { parseJson } from "../../serializers/json/parse.ts";
import { stringifyJson } from "../../serializers/json/stringify.ts";
import { protobuf } from "../../serializers/mod.ts";
import { ProtobufWriter } from "../../serializers/akka/wire.ts";
import { registry } from "../../serializers/registry.ts";
import { assertSurvivesDamage, dataError, hex, utf8 } from "./support.ts";

/** The registry with the first of some files given, or the whole folder for `"."`. */
async function load(files, options = {}, given = Object.keys(files)[0]) {
  const folder = mkdtempSync(join(tmpdir(), "tailrace-test-"));
  try {
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), content);
    }
    const layer = protobuf(join(folder, given), options);
    return await Effect.runPromise(registry.pipe(Effect.provide(layer), Effect.provide(Logger.layer([]))));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const ALL = `syntax = "proto3"; // größe
package shop;
enum Size { SMALL = 0; LARGE = 1; }
message All {
  int32 a = 1; uint32 b = 2; sint32 c = 3; fixed32 d = 4; sfixed32 e = 5;
  int64 f = 6; uint64 g = 7; sint64 h = 8; fixed64 i = 9; sfixed64 j = 10;
  float k = 11; double l = 12; bool m = 13; string snake_name = 14; bytes o = 15;
  Size size = 16; repeated sint64 list = 17; map<string, int32> counts = 18; map<int64, All> by_id = 19;
  oneof pay { string card = 20; int32 cash = 21; }
  optional int32 maybe = 22; All next = 23; repeated string names = 24;
}`;
const zeros = {
  ...Object.fromEntries([..."abcdefghijkl"].map((name) => [name, 0])),
  ...{ m: false, snake_name: "", o: hex(""), size: "SMALL", list: [], counts: {}, by_id: {} },
  ...{ maybe: null, next: null, names: [] },
};
const full = {
  ...{ a: -1, b: 2 ** 32 - 1, c: -(2 ** 31), d: 2 ** 32 - 1, e: -5, f: 1n - 2n ** 63n, g: 2n ** 64n - 1n },
  ...{ h: -(2n ** 53n) - 1n, i: 2n ** 63n + 1n, j: -7, k: 0.1, l: -Infinity, m: true, snake_name: "\ufeffß😀" },
  ...{ o: hex("00ff"), size: "LARGE", list: [1, -2], counts: { x: 0 }, by_id: { "-3": zeros }, cash: 0, maybe: 0 },
  ...{ next: { ...zeros, size: 7 }, names: ["", "b"] },
};
const all = await load({ "all.proto": ALL });

test("every kind of field reads what protobufjs wrote, and is written the same", () => {
  const type = protobufjs.parse(ALL, { keepCase: true }).root.lookupType("All");
  const longsAsText = Object.fromEntries([..."fghij"].map((name) => [name, String(full[name])]));
  const message = type.fromObject({ ...full, ...longsAsText, by_id: { "-3": {} }, next: { size: 7 } });
  const bytes = new Uint8Array(type.encode(message).finish());
  assert.deepEqual(all.decode(2, "shop.All", bytes), full);
  assert.deepEqual(all.decode(2, "shop.All", hex("")), zeros);
  assert.deepEqual(all.encode(2, "shop.All", full), bytes);
  assert.deepEqual(all.encode(2, "shop.All", parseJson(stringifyJson(full))), bytes);
  assert.deepEqual(all.encode(2, "shop.All", zeros), hex(""));
});

test("unknown fields are passed over, lists may be unpacked, parts merge and the last of a oneof counts", () => {
  const bytes = hex("f80701 880102 8a010104 ba01020801 ba01021002 a2010178 a80105");
  assert.deepEqual(all.decode(2, "All", bytes), { ...zeros, list: [1, 2], next: { ...zeros, a: 1, b: 2 }, cash: 5 });
});

test("faults name the byte offset, and nesting is limited", async () => {
  assert.throws(() => all.decode(2, "All", hex("0801 7205 61")), dataError(/shop.All: .*complete value at byte 4/));
  assert.throws(() => all.decode(2, "All", hex("0a00")), dataError(/wire type 0 for the field a .* at byte 1/));
  assert.throws(() => all.decode(2, "All", hex("7201ff")), dataError(/UTF-8 at byte 2/));
  const nested = (depth) => {
    const writer = new ProtobufWriter();
    for (let level = 1; level < depth; level++) writer.tag(23, 2).fork();
    for (let level = 1; level < depth; level++) writer.join();
    return writer.finish();
  };
  assert.deepEqual(all.encode(2, "All", all.decode(2, "All", nested(1000))), nested(1000));
  assert.throws(() => all.decode(2, "All", nested(1001)), dataError(/deeper than the limit/));
  await assertSurvivesDamage([all.encode(2, "All", full)], (bytes) => all.decode(2, "All", bytes));
});

test("a value that does not fit is refused, with its field", () => {
  const refused = (value, message) => assert.throws(() => all.encode(2, "All", value), dataError(message));
  refused({ next: { a: 2 ** 31 } }, /fits int32 but got 2147483648 at next.a/);
  refused({ g: -1 }, /fits uint64/);
  refused({ k: 1e300 }, /32-bit float/);
  refused({ snakeName: "x" }, /no field "snakeName"[^]*snake_name/);
  refused({ size: "HUGE" }, /no value "HUGE"/);
  refused({ card: "x", cash: 1 }, /oneof pay/);
  refused({ by_id: { x: {} } }, /fits int64/);
});

test("__proto__ is only a name or a key", async () => {
  const own = await load({
    "a.proto": `syntax = "proto3"; message A { map<string, A> __proto__ = 1; int32 toString = 2; }`,
  });
  const text = `{"__proto__":{"__proto__":{"__proto__":{},"toString":1}},"toString":0}`;
  const value = own.decode(2, "A", own.encode(2, "A", JSON.parse(text)));
  assert.equal(JSON.stringify(value), text);
  assert.equal(Object.getPrototypeOf(value), Object.prototype);
});

test("proto2 has defaults, required fields, groups and extensions", async () => {
  const old = await load({
    "a.proto": `package p; enum E { X = 3; Y = 4; }
      message A { required int32 id = 1; optional int64 wide = 2 [default = 9223372036854775807];
        optional E e = 3 [default = Y]; optional string s = 4; repeated group G = 5 { optional int32 n = 6; }
        repeated int32 r = 7; extensions 10 to 20; }
      extend A { optional bool x = 10; }`,
  });
  const value = { id: 0, wide: 2n ** 63n - 1n, e: "Y", s: null, g: [{ n: 1 }], r: [1, 2], "[p.x]": true };
  const bytes = hex("0800 2b30012c 38013802 5001");
  assert.deepEqual(old.decode(2, "p.A", bytes), value);
  assert.deepEqual(old.encode(2, "p.A", { ...value, wide: null, e: null }), bytes);
  assert.throws(() => old.decode(2, "p.A", hex("")), dataError(/required field id/));
  await assertSurvivesDamage([bytes], (damaged) => old.decode(2, "p.A", damaged));
});

test("well-known types have their JSON form", async () => {
  const imports = ["timestamp", "duration", "wrappers", "struct", "any"].map((n) =>
    `import "google/protobuf/${n}.proto";`
  );
  const known = await load({
    "a.proto": `syntax = "proto3"; ${imports.join("")} message B { int32 n = 1; }
      message A { google.protobuf.Timestamp at = 1; google.protobuf.Duration took = 2; google.protobuf.Int64Value n = 3;
        google.protobuf.Struct data = 4; repeated google.protobuf.Any more = 5; }`,
  });
  const value = {
    at: "1969-12-31T23:59:59.000000001Z",
    took: "-0.500s",
    n: 0,
    data: { a: [1, null, "x", { b: false }], c: null },
    more: [
      { "@type": "x/B", n: 1 },
      { "@type": "x/google.protobuf.Duration", value: "3s" },
      { "@type": "x/Unheard", value: hex("01") },
    ],
  };
  const bytes = known.encode(2, "A", value);
  assert.deepEqual(known.decode(2, "A", bytes), value);
  assert.equal(known.decode(2, "com.google.protobuf.Timestamp", hex("083c 10c0843d")), "1970-01-01T00:01:00.001Z");
  assert.throws(() => known.encode(2, "A", { at: "2023-02-30T00:00:00Z" }), dataError(/ISO 8601/));
  await assertSurvivesDamage([bytes], (damaged) => known.decode(2, "A", damaged));
});

test("a manifest names its message as protoc, ScalaPB or a custom serializer does", async () => {
  const head = `syntax = "proto3"; package p;`;
  const files = {
    "p/bike_events2x.proto": `${head} option java_package = "j"; message A { message In { int32 a = 1; } }`,
    "p/b.proto": `${head} option java_package = "k"; option java_outer_classname = "Out"; message B { int32 b = 1; }`,
    "p/c.proto":
      `${head} import "scalapb/scalapb.proto"; option (scalapb.options) = { package_name: "s" flat_package: true };
      message C { int32 c = 1; } message In { int32 other = 1; }`,
  };
  const found = await load(files, { manifests: { L: "p.B" } }, ".");
  const manifests = {
    a: ["j.BikeEvents2X$A$In", "j.A$In", "j.bike_events2x.A$In", "p.A.In", "type.googleapis.com/p.A.In"],
    b: ["k.Out$B", "B", "L", "L#2"],
    c: ["p.COuterClass$C", "s.C"],
  };
  for (const [field, names] of Object.entries(manifests)) {
    for (const name of names) assert.deepEqual(found.decode(9001, name, hex("0801")), { [field]: 1 }, name);
  }
  assert.throws(() => found.decode(2, "In", hex("")), dataError(/can mean p.A.In or p.In/));
  assert.deepEqual(found.decode(2, "elsewhere.B", hex("0801")), hex("0801"));
  assert.deepEqual(found.decode(31, "p.B", utf8("[1]")), [1]);
  assert.equal((await load(files, { id: 5 }, ".")).knows(2, "p.B"), false);
});

test("imports are found above the file, types by protoc's rule, and faults name the way out", async () => {
  const a = `syntax = "proto3"; package p; import "q/t.proto"; import "google/protobuf/descriptor.proto";
    extend google.protobuf.FieldOptions { bool secret = 5000; } service S { rpc Do(No) returns (No); }
    message A { message B { message T { string wrong = 1; } } T t = 1 [(secret) = true]; }`;
  const found = await load({ "p/a.proto": a, "q/t.proto": `syntax = "proto3"; package p; message T { int32 n = 1; }` });
  assert.deepEqual(found.decode(2, "p.A", hex("0a020801")), { t: { n: 1 } });
  await assert.rejects(load({ "a.proto": a }), { kind: "usage", message: /no such type 'T'[^]*q\/t.proto/ });
  await assert.rejects(load({ "a.proto": "message A {\n int32 = 1; }" }), {
    kind: "usage",
    message: /a.proto.*line 2/,
  });
  await assert.rejects(load({ "a.proto": "" }), { kind: "usage", message: /No message/ });
  await assert.rejects(load({ "a.proto": ALL }, { manifests: { L: "shop.Al" } }), { message: /shop.All/ });
});

test("a file may have a BOM, UTF-16, CRLF or a legacy comment", async () => {
  const wide = Buffer.from(`\ufeff${ALL}`, "utf16le");
  const forms = [`\ufeff${ALL}`, wide, wide.subarray(2), Buffer.from(wide).swap16(), Buffer.from(ALL, "latin1")];
  for (const content of [...forms, ALL.replaceAll("\n", "\r\n"), ALL.replaceAll("\n", "\r")]) {
    assert.deepEqual((await load({ "a.proto": content })).decode(2, "All", hex("")), zeros);
  }
});
