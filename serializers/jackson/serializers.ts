import type { Serializer } from "../../core/serializer.ts";
import { asTailraceError } from "../../core/errors.ts";
import { decodeCbor } from "../cbor/decode.ts";
import type { CborDialect } from "../cbor/dialect.ts";
import { encodeCbor } from "../cbor/encode.ts";
import { parseJsonBytes } from "../json/parse.ts";
import { pickFields } from "../json/pick.ts";
import { stringifyJson } from "../json/stringify.ts";
import { dataError } from "../limits.ts";
import { withoutVersion } from "../manifest.ts";
import { SerializerId } from "../primitives.ts";
import { encodeUtf8 } from "../text.ts";
import { decompress } from "./compression.ts";

type Format = Required<Pick<Serializer, "decode" | "encode">>;

function maybeCompressed(parse: (bytes: Uint8Array) => unknown): Format["decode"] {
  return (bytes) => {
    const plain = decompress(bytes);
    if (plain === bytes) return parse(bytes);
    try {
      return parse(plain);
    } catch (error) {
      throw dataError(`${asTailraceError(error).problem} of the decompressed payload`);
    }
  };
}

/** JSON, perhaps compressed. */
export const jsonFormat: Format = {
  decode: maybeCompressed(parseJsonBytes),
  encode: (value) => encodeUtf8(stringifyJson(value)),
};

/** CBOR, perhaps compressed. */
export function cborFormat(dialect: CborDialect): Format {
  return {
    decode: maybeCompressed((bytes) => decodeCbor(bytes, dialect)),
    encode: (value) => encodeCbor(value, dialect),
  };
}

/** The JVM knows a Scala case object by its manifest alone, so bytes that cannot be read are no fault. */
function withCaseObjects({ decode, encode }: Format): Format {
  return {
    decode(bytes, manifest): unknown {
      try {
        return decode(bytes, manifest);
      } catch (error) {
        if (withoutVersion(manifest).endsWith("$")) return {};
        throw error;
      }
    },
    encode,
  };
}

/** Akka's Jackson serializers. */
export const jackson: ReadonlyArray<Serializer> = [
  { id: SerializerId.jacksonJson, ...withCaseObjects(jsonFormat), pick: pickFields },
  { id: SerializerId.jacksonMisnamedCbor, ...withCaseObjects(jsonFormat) },
  { id: SerializerId.jacksonCbor, ...withCaseObjects(cborFormat("jackson")) },
];

/** Lagom's serializers. */
export const lagom: ReadonlyArray<Serializer> = [
  { id: SerializerId.lagomJackson, ...withCaseObjects(jsonFormat) },
  { id: SerializerId.lagomCompressedJackson, ...withCaseObjects(jsonFormat) },
  { id: SerializerId.lagomPlayJson, ...jsonFormat },
];
