import type { StoredPayload } from "../../core/serializer.ts";
import { wellFormed } from "../text.ts";
import { delimitedTag, exact, expected, type ProtobufReader, ProtobufWriter, readMessage, varintTag } from "./wire.ts";

/** Akka's envelope around a stored event. Decoded payloads are views of its bytes. */
export interface PersistentMessage {
  readonly payload: StoredPayload;
  readonly persistenceId: string;
  readonly sequenceNr: number;
  /** Set by Akka 2.3 only. Recovery passes over such an event. */
  readonly deleted?: boolean;
  readonly eventManifest?: string;
  readonly writerUuid?: string;
  /** Epoch milliseconds. */
  readonly timestamp?: number;
  readonly metadata?: StoredPayload;
}

const PAYLOAD = delimitedTag(1), SEQUENCE_NR = varintTag(2), ID = delimitedTag(3), DELETED = varintTag(4);
const ADAPTER = delimitedTag(12), WRITER = delimitedTag(13), TIMESTAMP = varintTag(14), METADATA = delimitedTag(15);
const SERIALIZER = varintTag(1), BYTES = delimitedTag(2), MANIFEST = delimitedTag(3);

/** Throws a data error with the byte offset. Empty optional fields come back as `undefined`. */
export function decodePersistentMessage(bytes: Uint8Array): PersistentMessage {
  return readMessage("PersistentMessage", bytes, readFields);
}

function readFields(reader: ProtobufReader): PersistentMessage {
  let payload, eventManifest, writerUuid, timestamp, metadata;
  let persistenceId = "", sequenceNr = 0, deleted = false;
  while (!reader.isDone()) {
    const tag = reader.tag();
    if (tag === PAYLOAD) payload = readPayload(reader.delimited());
    else if (tag === SEQUENCE_NR) sequenceNr = exact(reader, reader.int64Number());
    else if (tag === ID) persistenceId = reader.string();
    else if (tag === DELETED) deleted = reader.bool();
    else if (tag === ADAPTER) eventManifest = reader.string() || undefined;
    else if (tag === WRITER) writerUuid = reader.string() || undefined;
    else if (tag === TIMESTAMP) timestamp = exact(reader, reader.sint64Number()) || undefined;
    else if (tag === METADATA) metadata = readPayload(reader.delimited());
    else reader.skip(tag);
  }
  if (payload === undefined) return expected(reader, "a payload");
  return { payload, persistenceId, sequenceNr, deleted, eventManifest, writerUuid, timestamp, metadata };
}

function readPayload(reader: ProtobufReader): StoredPayload {
  let serializerId, raw, manifest = "";
  while (!reader.isDone()) {
    const tag = reader.tag();
    if (tag === SERIALIZER) serializerId = reader.int32();
    else if (tag === BYTES) raw = reader.bytesView();
    else if (tag === MANIFEST) manifest = reader.string();
    else reader.skip(tag);
  }
  if (serializerId === undefined || raw === undefined) return expected(reader, "a payload's serializer id and bytes");
  return { serializerId, manifest, raw };
}

/** The bytes that Akka and Pekko read under serializer id 7. */
export function encodePersistentMessage(message: PersistentMessage): Uint8Array {
  const writer = new ProtobufWriter();
  writePayload(writer.uint32(PAYLOAD), message.payload);
  writer.uint32(SEQUENCE_NR).int64(message.sequenceNr).uint32(ID).string(wellFormed(message.persistenceId));
  if (message.deleted) writer.uint32(DELETED).bool(true);
  if (message.eventManifest) writer.uint32(ADAPTER).string(wellFormed(message.eventManifest));
  if (message.writerUuid) writer.uint32(WRITER).string(wellFormed(message.writerUuid));
  if (message.timestamp) writer.uint32(TIMESTAMP).sint64(message.timestamp);
  if (message.metadata) writePayload(writer.uint32(METADATA), message.metadata);
  return writer.finish();
}

function writePayload(writer: ProtobufWriter, { serializerId, manifest, raw }: StoredPayload): void {
  writer.fork().uint32(SERIALIZER).int32(serializerId).uint32(BYTES).bytes(raw);
  if (manifest !== "") writer.uint32(MANIFEST).string(wellFormed(manifest));
  writer.join();
}
