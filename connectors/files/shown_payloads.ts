import { Buffer } from "node:buffer";
import { asTailraceError } from "../../core/errors.ts";
import type { StoredPayload } from "../../core/serializer.ts";
import { parseJson } from "../../serializers/json/parse.ts";
import { stringifyJson } from "../../serializers/json/stringify.ts";
import { dataError } from "../../serializers/limits.ts";
import { SerializerId } from "../../serializers/primitives.ts";
import type { SerializerRegistry } from "../../serializers/registry.ts";
import { isPlainObject, sameValue } from "../../serializers/values.ts";

/** A payload as a decoded export shows it. */
export interface Shown {
  readonly field: "event" | "metadata";
  readonly value: unknown;
  readonly serializerId: number;
  readonly manifest: string;
  readonly type?: string;
  /** The export says that the value is the stored bytes. */
  readonly inBase64: boolean;
}

/** The way out of everything that a decoded export has lost. */
export const USE_RAW = "Export with --raw, which keeps the stored bytes";

const JAVA = 1;
const { jacksonJson, jacksonMisnamedCbor, jacksonCbor, byteArray, byteString, string, long, int, boolean } =
  SerializerId;
/** JSON shows all that these can hold. */
const SHOWN_WHOLE: ReadonlyArray<number> = [
  SerializerId.null,
  string,
  long,
  int,
  boolean,
  jacksonJson,
  jacksonMisnamedCbor,
];
const JAVA_PRIMITIVES = new Map<string, number>([
  ["java.lang.String", string],
  ["java.lang.Long", long],
  ["java.lang.Integer", int],
  ["java.lang.Boolean", boolean],
  ["[B", byteArray],
]);

/** The bytes of base64 text, or `undefined` for any other value. `Buffer` alone would drop what it cannot read. */
export function fromBase64(value: unknown): Uint8Array | undefined {
  if (typeof value !== "string" || value.length % 4 !== 0) return undefined;
  const bytes = Buffer.from(value, "base64");
  return bytes.toString("base64") === value ? bytes : undefined;
}

/** The stored bytes that a field holds as base64. */
export function bytesIn(field: string, value: unknown): Uint8Array {
  const bytes = fromBase64(value);
  if (bytes === undefined) throw dataError(`The ${field} must be bytes in base64, and is not`);
  return bytes;
}

/** Bytes that mean what an export shows. It throws where that cannot be known. */
export function storeShown(registry: SerializerRegistry, shown: Shown, warn: (message: string) => void): StoredPayload {
  const { field, value, serializerId, manifest, type = "" } = shown;
  const encoded = (id: number): StoredPayload => ({
    serializerId: id,
    manifest,
    raw: registry.encode(id, manifest, value),
  });
  if (shown.inBase64 || serializerId === byteArray || serializerId === byteString) {
    return { serializerId, manifest, raw: bytesIn(field, value) };
  }
  if (SHOWN_WHOLE.includes(serializerId)) return encoded(serializerId);
  if (serializerId === jacksonCbor) {
    if (!mayHideBinary(value)) return encoded(jacksonCbor);
    warn(`CBOR payloads with text that could stand for bytes or NaN become Jackson JSON, which reads both. ${USE_RAW}`);
    return encoded(jacksonJson);
  }
  if (serializerId === JAVA && type !== "") {
    const primitive = JAVA_PRIMITIVES.get(type);
    warn(
      "Java-serialized events become Jackson JSON under their class name, or Akka's own primitives: " +
        `the application must be able to read them so. ${USE_RAW}`,
    );
    const target = { serializerId: primitive ?? jacksonJson, manifest: primitive === undefined ? type : "" };
    return storeShown(registry, { ...shown, ...target }, warn);
  }

  const subject = `The ${field}, of serializer id ${serializerId},`;
  if (fromBase64(value) !== undefined) {
    throw dataError(
      `${subject} could be bytes in base64 or decoded text`,
      `${USE_RAW}; if it is bytes, add "inBase64":["${field}"] to the line`,
    );
  }
  try {
    const stored = encoded(serializerId);
    if (sameValue(parseJson(stringifyJson(registry.decode(serializerId, manifest, stored.raw))), value)) return stored;
    throw dataError("It would read back as another value");
  } catch (thrown) {
    throw dataError(
      `${subject} cannot be stored again: ${asTailraceError(thrown).problem}`,
      `${USE_RAW}; or give a serializer that can encode it, with --serializers`,
    );
  }
}

function mayHideBinary(value: unknown): boolean {
  if (typeof value === "string") return /^(NaN|-?Infinity)$/.test(value) || fromBase64(value) !== undefined;
  return (Array.isArray(value) || isPlainObject(value)) && Object.values(value).some(mayHideBinary);
}
