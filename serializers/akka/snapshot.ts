import type { StoredPayload } from "../../core/serializer.ts";
import { ByteReader } from "../byte_reader.ts";
import type { SerializerRegistry } from "../registry.ts";

const JAVA_SERIALIZER = 1;
const JAVA_MAGIC = 0xaced0005;

/** Takes a snapshot out of Akka's envelope. Throws a data error with the byte offset. */
export function openSnapshot(bytes: Uint8Array, serializers: Pick<SerializerRegistry, "decode">): StoredPayload {
  const reader: ByteReader = new ByteReader(bytes, "snapshot envelope");
  const length = reader.view.getInt32(reader.skip(4), true);
  if (length < 4) reader.fail(`its header has a length of ${length}`, 0);
  reader.need(length);
  const raw = bytes.subarray(4 + length);
  if (reader.view.getUint32(4) !== JAVA_MAGIC) {
    return { serializerId: reader.view.getInt32(reader.skip(4), true), manifest: reader.text(length - 4), raw };
  }
  // Early releases of Akka 2.3 wrote the header with Java serialization.
  const header = serializers.decode(JAVA_SERIALIZER, "", reader.take(length));
  const { serializerId, manifest } = (header ?? {}) as Record<string, unknown>;
  if (typeof serializerId !== "number" || (manifest !== null && typeof manifest !== "string")) {
    reader.fail("its header is not a SnapshotHeader", 4);
  }
  return { serializerId, manifest: manifest ?? "", raw };
}
