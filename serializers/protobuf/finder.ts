import { usageError } from "../../core/errors.ts";
import { didYouMean } from "../../core/suggest.ts";
import type { Finder } from "../layer.ts";
import { dataError } from "../limits.ts";
import { withoutVersion } from "../manifest.ts";
import { decodeMessage } from "./decode.ts";
import { encodeMessage } from "./encode.ts";
import { readProtoFiles } from "./files.ts";
import type { ProtobufOptions } from "./layer.ts";
import type { Message } from "./model.ts";
import { typesByManifest } from "./names.ts";
import { messageTypes } from "./types.ts";

/** Reads the files, and finds serializers for the manifests that name their messages. Throws a usage error. */
export function protobufFinder(paths: ReadonlyArray<string>, { id, manifests = {} }: ProtobufOptions): Finder {
  const parsed = readProtoFiles(paths);
  const types = messageTypes(parsed);
  if (types.size === 0) {
    throw usageError(`No message is declared in ${paths.join(", ")}`, "Give the events' .proto file");
  }
  const typesFor = typesByManifest(parsed.files, types);
  const listed = new Map(
    Object.entries(manifests).map(([manifest, name]) => {
      const found = types.has(name) ? [types.get(name)!] : typesFor(name);
      if (found.length === 1) return [manifest, found];
      const problem = `The .proto files have ${found.length > 1 ? "more than one" : "no"} message ${name}`;
      throw usageError(problem, didYouMean(name, [...types.keys()]));
    }),
  );

  return (serializerId, manifest) => {
    if (id !== undefined && serializerId !== id) return undefined;
    const type = withoutVersion(manifest);
    const found = listed.get(manifest) ?? listed.get(type) ?? typesFor(type);
    if (found.length === 0) return undefined;
    return {
      decode: (bytes) => decodeMessage(only(found), bytes),
      encode: (value) => encodeMessage(only(found), value),
    };
  };
}

function only(types: ReadonlyArray<Message>): Message {
  if (types.length === 1) return types[0];
  throw dataError(
    `The manifest can mean ${types.map((type) => type.name).join(" or ")}`,
    "Give only one of their files, or choose with the manifests option of Serializers.protobuf",
  );
}
