import type { Serializer } from "../core/serializer.ts";
import { dataError, errorAt } from "./limits.ts";
import { exactInteger, fitsBits, toBigInt } from "./numbers.ts";
import { decodeUtf8, encodeUtf8 } from "./text.ts";
import { describe, viewOf } from "./values.ts";

/** Akka's serializer ids, which Pekko kept. */
export const SerializerId = {
  null: 0,
  protobuf: 2,
  byteArray: 4,
  long: 18,
  int: 19,
  string: 20,
  byteString: 21,
  jacksonJson: 31,
  /** Called jackson-cbor in Akka 2.6.0 to 2.6.5, but it wrote JSON. */
  jacksonMisnamedCbor: 32,
  jacksonCbor: 33,
  boolean: 35,
  lagomJackson: 1000002,
  lagomPlayJson: 1000004,
  lagomCompressedJackson: 1000005,
  kryo: 123454323,
} as const;

function sized(bytes: Uint8Array, length: number, name: string): DataView {
  if (bytes.length === length) return viewOf(bytes);
  throw dataError(`Expected ${length} bytes for ${name} but found ${bytes.length}`);
}

function refuse(wanted: string, value: unknown): never {
  throw dataError(`Expected ${wanted} but got ${describe(value)}`);
}

function encodeInteger(value: unknown, bits: number): Uint8Array {
  if (!fitsBits(value, bits)) refuse(`an integer of at most ${bits} bits`, value);
  const bytes = new Uint8Array(8);
  viewOf(bytes).setBigInt64(0, toBigInt(value), true);
  return bytes.slice(0, bits / 8);
}

const bytesAsStored: Serializer = {
  // A copy, so that a step that changes the event in place does not change `raw` with it.
  decode: (bytes) => new Uint8Array(bytes),
  encode: (value) => value instanceof Uint8Array ? value : refuse("bytes", value),
};

/** Akka's serializers for null, bytes, numbers, text and booleans. */
export const primitives: ReadonlyArray<Serializer> = [
  { id: SerializerId.byteArray, ...bytesAsStored },
  { id: SerializerId.byteString, ...bytesAsStored },
  {
    id: SerializerId.null,
    decode: (bytes) => (sized(bytes, 0, "null"), null),
    encode: (value) => value === null ? new Uint8Array() : refuse("null", value),
  },
  {
    id: SerializerId.long,
    decode: (bytes) => exactInteger(sized(bytes, 8, "a Long").getBigInt64(0, true)),
    encode: (value) => encodeInteger(value, 64),
  },
  {
    id: SerializerId.int,
    decode: (bytes) => sized(bytes, 4, "an Int").getInt32(0, true),
    encode: (value) => encodeInteger(value, 32),
  },
  {
    id: SerializerId.string,
    decode: (bytes) => decodeUtf8(bytes),
    encode: (value) => typeof value === "string" ? encodeUtf8(value) : refuse("text", value),
  },
  {
    id: SerializerId.boolean,
    decode(bytes): boolean {
      const byte = sized(bytes, 1, "a Boolean").getUint8(0);
      if (byte > 1) throw errorAt(0, `Expected 0 or 1 for a Boolean but found ${byte}`);
      return byte === 1;
    },
    encode: (value) => typeof value === "boolean" ? Uint8Array.of(Number(value)) : refuse("a boolean", value),
  },
];
