// The values of user-defined topics: Event(persistenceId, sequenceNr, data).
import { delimitedTag, ProtobufWriter, varintTag } from "../../../serializers/akka/wire.ts";
import { wellFormed } from "../../../serializers/text.ts";
import { TextCache } from "../../../serializers/text_cache.ts";
import { Cursor } from "../../../serializers/akka/cursor.ts";
import { decodeJavaEvent, isJavaStream } from "./java_event.ts";
import type { StoredEvent } from "./stored_event.ts";

const ID = delimitedTag(1), SEQUENCE_NR = varintTag(2), DATA = delimitedTag(3);
const SERIALIZER = varintTag(1), BYTES = delimitedTag(2), MANIFEST = delimitedTag(3);

/** Reads events in both encodings into its own fields, so that a caller makes only the one object that it needs. */
export class EventReader implements StoredEvent {
  persistenceId = "";
  sequenceNr = 0;
  serializerId = 0;
  manifest = "";
  raw: Uint8Array = new Uint8Array();
  readonly #cursor: Cursor = new Cursor("Event");
  readonly #ids = new TextCache(17);
  readonly #manifests = new TextCache(10);

  /** Throws a data error with the byte offset. The result is valid until the next call. */
  read(bytes: Uint8Array, start = 0, end: number = bytes.length): StoredEvent {
    if (isJavaStream(bytes, start, end)) return decodeJavaEvent(bytes.subarray(start, end));
    const cursor: Cursor = this.#cursor;
    cursor.reset(bytes, start, end);
    let id: string | undefined, sequenceNr = -1, hasData = false;
    while (cursor.at < cursor.end) {
      const tag = cursor.varint();
      if (tag === ID) id = this.#ids.read(bytes, cursor.delimited(), cursor.at);
      else if (tag === SEQUENCE_NR) sequenceNr = cursor.varint();
      else if (tag === DATA) this.#readData(cursor), hasData = true;
      else cursor.skip(tag);
    }
    if (id === undefined || sequenceNr < 0 || !hasData) cursor.fail("it lacks the id, the sequence number or the data");
    if (sequenceNr > Number.MAX_SAFE_INTEGER) cursor.fail("the sequence number is negative or past 2^53 - 1");
    this.persistenceId = id;
    this.sequenceNr = sequenceNr;
    return this;
  }

  #readData(cursor: Cursor): void {
    const { bytes, end } = cursor;
    const start = cursor.delimited();
    cursor.end = cursor.at;
    cursor.at = start;
    let serializerId, raw, manifest = "";
    while (cursor.at < cursor.end) {
      const tag = cursor.varint();
      if (tag === SERIALIZER) serializerId = cursor.int32();
      else if (tag === BYTES) raw = cursor.view();
      else if (tag === MANIFEST) manifest = this.#manifests.read(bytes, cursor.delimited(), cursor.at);
      else cursor.skip(tag);
    }
    if (serializerId === undefined || raw === undefined) cursor.fail("its data lacks the serializer id or the bytes");
    cursor.end = end;
    this.serializerId = serializerId;
    this.manifest = manifest;
    this.raw = raw;
  }
}

/** The protobuf encoding, which the plugin reads and writes from 0.4. The record's key is the id in UTF-8. */
export function encodeEvent({ persistenceId, sequenceNr, serializerId, manifest, raw }: StoredEvent): Uint8Array {
  const writer = new ProtobufWriter();
  writer.uint32(ID).string(wellFormed(persistenceId)).uint32(SEQUENCE_NR).int64(sequenceNr);
  writer.uint32(DATA).fork().uint32(SERIALIZER).int32(serializerId).uint32(BYTES).bytes(raw);
  if (manifest !== "") writer.uint32(MANIFEST).string(wellFormed(manifest));
  writer.join();
  return writer.finish();
}
