// The values of snapshot topics: the plugin's metadata with its length, then Akka's snapshot envelope.
import { Buffer } from "node:buffer";
import { openSnapshot } from "../../../serializers/akka/snapshot.ts";
import {
  delimitedTag,
  exact,
  expected,
  ProtobufWriter,
  readMessage,
  varintTag,
} from "../../../serializers/akka/wire.ts";
import { ByteReader } from "../../../serializers/byte_reader.ts";
import type { SerializerRegistry } from "../../../serializers/registry.ts";
import { encodeUtf8, wellFormed } from "../../../serializers/text.ts";
import type { StoredEvent } from "./stored_event.ts";

/** A snapshot with its payload as stored. */
export interface StoredSnapshot extends StoredEvent {
  /** Epoch milliseconds. */
  readonly timestamp: number;
}

const ID = delimitedTag(1), SEQUENCE_NR = varintTag(2), TIMESTAMP = varintTag(3);

/** Throws a data error with the byte offset. */
export function decodeSnapshot(bytes: Uint8Array, serializers: Pick<SerializerRegistry, "decode">): StoredSnapshot {
  const outer = new ByteReader(bytes, "snapshot");
  const metadata = readMessage("snapshot", outer.take(outer.view.getUint32(outer.skip(4), true)), (reader) => {
    let persistenceId, sequenceNr = 0, timestamp = 0;
    while (!reader.isDone()) {
      const tag = reader.tag();
      if (tag === ID) persistenceId = reader.string();
      else if (tag === SEQUENCE_NR) sequenceNr = exact(reader, reader.int64Number());
      else if (tag === TIMESTAMP) timestamp = exact(reader, reader.int64Number());
      else reader.skip(tag);
    }
    return { persistenceId: persistenceId ?? expected(reader, "a persistence id"), sequenceNr, timestamp };
  });
  return { ...metadata, ...openSnapshot(bytes.subarray(outer.at), serializers) };
}

export function encodeSnapshot(snapshot: StoredSnapshot): Uint8Array {
  const metadata = new ProtobufWriter().uint32(ID).string(wellFormed(snapshot.persistenceId))
    .uint32(SEQUENCE_NR).int64(snapshot.sequenceNr).uint32(TIMESTAMP).int64(snapshot.timestamp).finish();
  const manifest = encodeUtf8(snapshot.manifest);
  const header = [int32(4 + manifest.length), int32(snapshot.serializerId), manifest];
  return Buffer.concat([int32(metadata.length), metadata, ...header, snapshot.raw]);
}

function int32(value: number): Uint8Array {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32LE(value);
  return bytes;
}
