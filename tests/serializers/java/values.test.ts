import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { openSnapshot } from "../../../serializers/akka/snapshot.ts";
import { javaSerializer, readJavaStream } from "../../../serializers/java/serializer.ts";
import { parseJson } from "../../../serializers/json/parse.ts";
import { stringifyJson } from "../../../serializers/json/stringify.ts";
import { sameValue } from "../../../serializers/values.ts";
import { serviceTest } from "../../services/harness.ts";
import { javaValues, jvmWriters, scalaValues, type WrittenValue } from "../../services/jvm_writers.ts";
import { dataError } from "../support.ts";

const decode = (bytes: Uint8Array) => javaSerializer.decode(bytes, "");
const bytesOf = (values: WrittenValue[], name: string) => values.find((value) => value.name === name)!.bytes;
const typeOf = (values: WrittenValue[], name: string) => javaSerializer.typeOf!(bytesOf(values, name), "");

function assertAllRead(values: WrittenValue[]) {
  const readable = values.filter(({ json }) => json !== "");
  assert.ok(readable.length > 200);
  for (const { name, bytes, json } of readable) {
    const printed = stringifyJson(decode(bytes));
    assert.ok(sameValue(parseJson(json), parseJson(printed)), `${name}: ${printed.slice(0, 300)}`);
  }
}

serviceTest("JDK values read as the JVM sees them", [jvmWriters], async () => {
  const values = await javaValues();
  assertAllRead(values);
  assert.equal(decode(bytesOf(values, "java.lang.Long")), 2n ** 63n - 1n);
  assert.equal(Object.getPrototypeOf(decode(bytesOf(values, "record"))), Object.prototype);
  for (const name of ["java.lang.String", "java.lang.Long", "java.time.Instant", "java.time.Period"]) {
    assert.equal(typeOf(values, name), name);
  }
  assert.equal(typeOf(values, "record"), "JavaValues$Point");
});

serviceTest("values past a limit are refused", [jvmWriters], async () => {
  const values = await javaValues();
  const refusals = {
    doubled: /past the limit of 64 MiB at byte \d+/,
    copies: /past the limit of 64 MiB/,
    deep: /limit of 1000 levels at byte \d+/,
    "deep by sharing": /limit of 1000 levels/,
    "long number": /limit of 10000 digits/,
    aborted: /writer stopped with an exception/,
  };
  for (const [name, message] of Object.entries(refusals)) {
    assert.throws(() => decode(bytesOf(values, name)), dataError(message), name);
  }
});

for (const release of ["2.11.12", "2.12.20", "2.13.15"]) {
  serviceTest(`values of Scala ${release} read as the JVM sees them`, [jvmWriters], async () => {
    const values = await scalaValues(release);
    assertAllRead(values);
    assert.throws(() => decode(bytesOf(values, "huge range")), dataError(/past the limit/));
    assert.equal(typeOf(values, "item"), "shop.Item");
    assert.equal(typeOf(values, "case object"), "shop.Closed$");
    assert.equal(typeOf(values, "either"), "scala.collection.immutable.List");

    const stream = readJavaStream(bytesOf(values, "delivery"));
    assert.deepEqual(
      [stream.type, stream.typeOfField("from"), stream.typeOfField("driver"), stream.typeOfField("metres")],
      ["shop.Delivery", "shop.Depot", "java.lang.String", ""],
    );

    const header = bytesOf(values, "header");
    const envelope = Buffer.concat([Buffer.alloc(4), header, Buffer.from("state")]);
    envelope.writeInt32LE(header.length);
    const { serializerId, manifest, raw } = openSnapshot(envelope, { decode: (_id, _manifest, raw) => decode(raw) });
    assert.deepEqual([serializerId, manifest, String(raw)], [20, "m", "state"]);
  });
}
