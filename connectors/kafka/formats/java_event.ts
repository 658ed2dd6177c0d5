// Up to 0.3.4 the plugin wrote the whole Event with Java serialization, its data inside the same object stream.
import { Buffer } from "node:buffer";
import { JavaObject, Tag } from "../../../serializers/java/model.ts";
import { Parser } from "../../../serializers/java/parser.ts";
import { javaSerializer } from "../../../serializers/java/serializer.ts";
import { dataError } from "../../../serializers/limits.ts";
import { SerializerId } from "../../../serializers/primitives.ts";
import { decodeUtf8 } from "../../../serializers/text.ts";
import type { StoredEvent } from "./stored_event.ts";
import { transplant } from "./java_handles.ts";

const JAVA_SERIALIZER = 1;
const MAGIC = Uint8Array.of(0xac, 0xed, 0, 5);
const EVENT_CLASS = "akka.persistence.kafka.Event";
const OBJECT_TYPE = stringItem("Ljava/lang/Object;"), STRING_TYPE = stringItem("Ljava/lang/String;");

/** That of 0.3.4 on Scala 2.11. Other builds have others, so it is not compared when reading. */
const VERSION_UID = Buffer.from("e66baf26b24ba075", "hex");
const BEFORE_UID = Buffer.concat([MAGIC, Uint8Array.of(Tag.object, Tag.descriptor), utf(EVENT_CLASS)]);
const AFTER_UID = Buffer.concat([
  Uint8Array.of(2, 0, 3),
  ...[Buffer.from("J"), utf("sequenceNr")],
  ...[Buffer.from("L"), utf("data"), OBJECT_TYPE],
  ...[Buffer.from("L"), utf("persistenceId"), STRING_TYPE],
  Uint8Array.of(Tag.end, Tag.null),
]);
const FIELDS_AT = BEFORE_UID.length + VERSION_UID.length + AFTER_UID.length;
/** What has a handle before the data: the class, its two field types, and the Event itself. */
const HANDLES = [undefined, OBJECT_TYPE, STRING_TYPE, undefined];

export function isJavaStream(bytes: Uint8Array, start: number, end: number): boolean {
  return bytes[start] === 0xac && end - start > 1 && bytes[start + 1] === 0xed;
}

/** `raw` is the stream that Akka's Java serializer writes for the data alone. Throws a data error. */
export function decodeJavaEvent(bytes: Uint8Array): StoredEvent {
  const [event, ...more] = new Parser(bytes).items();
  const isEvent = event instanceof JavaObject && more.length === 0 &&
    BEFORE_UID.every((byte, at) => byte === bytes[at]) &&
    AFTER_UID.equals(bytes.subarray(FIELDS_AT - AFTER_UID.length, FIELDS_AT));
  if (!isEvent) throw dataError(`It is a Java-serialized ${javaSerializer.typeOf!(bytes, "")}, not the plugin's Event`);
  const [sequenceNr, data, persistenceId] = event.values;
  if (typeof persistenceId !== "string") throw dataError("Invalid Event: its persistence id is not text");
  if (typeof sequenceNr !== "number" || sequenceNr < 0) {
    throw dataError("Invalid Event: the sequence number is negative or past 2^53 - 1");
  }
  const alone = transplant(bytes, FIELDS_AT + 8, data, { before: HANDLES, firstHandle: 0 });
  return { persistenceId, sequenceNr, serializerId: JAVA_SERIALIZER, manifest: "", raw: Buffer.concat([MAGIC, alone]) };
}

/** The encoding of releases up to 0.3.4. It can hold only Java-serialized payloads and text. Throws a data error. */
export function encodeJavaEvent({ persistenceId, sequenceNr, serializerId, raw }: StoredEvent): Uint8Array {
  const number = Buffer.alloc(8);
  number.writeBigInt64BE(BigInt(sequenceNr));
  return Buffer.concat([
    BEFORE_UID,
    VERSION_UID,
    AFTER_UID,
    number,
    dataOf(serializerId, raw),
    stringItem(persistenceId),
  ]);
}

function dataOf(serializerId: number, raw: Uint8Array): Uint8Array {
  if (serializerId === SerializerId.string) return stringItem(decodeUtf8(raw));
  const items = serializerId === JAVA_SERIALIZER ? new Parser(raw).items() : [];
  if (items.length === 1 && ![Tag.reset, Tag.block, Tag.longBlock].some((tag) => tag === raw[MAGIC.length])) {
    return transplant(raw, MAGIC.length, items[0], { before: [], firstHandle: HANDLES.length });
  }
  throw dataError(
    `A Java-serialized Event holds one Java object, which this payload of serializer id ${serializerId} is not`,
    "Write the protobuf encoding",
  );
}

function stringItem(text: string): Uint8Array {
  const bytes = modifiedUtf8(text);
  const isLong = bytes.length > 0xffff;
  const head = Buffer.alloc(isLong ? 9 : 3);
  head[0] = isLong ? Tag.longString : Tag.string;
  head.writeUIntBE(bytes.length, isLong ? 5 : 1, isLong ? 4 : 2);
  return Buffer.concat([head, bytes]);
}

/** A short name, as `DataOutput.writeUTF` writes it. */
function utf(name: string): Uint8Array {
  return stringItem(name).subarray(1);
}

function modifiedUtf8(text: string): Uint8Array {
  const bytes: number[] = [];
  for (let index = 0; index < text.length; index++) {
    const unit = text.charCodeAt(index);
    if (unit > 0 && unit < 0x80) bytes.push(unit);
    else if (unit < 0x800) bytes.push(0xc0 | unit >> 6, 0x80 | unit & 0x3f);
    else bytes.push(0xe0 | unit >> 12, 0x80 | unit >> 6 & 0x3f, 0x80 | unit & 0x3f);
  }
  return Uint8Array.from(bytes);
}
