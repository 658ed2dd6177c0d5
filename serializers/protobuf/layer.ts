import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import { asTailraceError, type TailraceError, usageError } from "../../core/errors.ts";
import { refuseUnknownOptions } from "../../core/options.ts";
import { layerOf } from "../layer.ts";

/** For manifests that do not name their message. */
export interface ProtobufOptions {
  /** Only for payloads with this serializer id. Default: id 2, and every id that has no other serializer. */
  readonly id?: number;
  /** The message that each manifest stands for, as in `{ L: "bikes.Locked" }`. */
  readonly manifests?: Readonly<Record<string, string>>;
}

/**
 * A layer that reads and writes the messages of .proto files, or of all such files below a folder.
 *
 * @example
 * ```ts
 * const messages = Serializers.protobuf("events.proto", { id: 9001, manifests: { L: "bikes.Locked" } });
 * ```
 */
export function protobuf(
  files: string | ReadonlyArray<string>,
  options: ProtobufOptions = {},
): Layer.Layer<never, TailraceError> {
  refuseUnknownOptions("Serializers.protobuf", options, ["id", "manifests"]);
  const paths = [files].flat();
  if (paths.length === 0 || !paths.every((path) => typeof path === "string" && path !== "")) {
    throw usageError("Serializers.protobuf needs a .proto file", 'Call it as Serializers.protobuf("events.proto")');
  }
  if (options.id !== undefined && !Number.isInteger(options.id)) {
    throw usageError("A serializer's id is not an integer", "Give a number, as in { id: 9001 }");
  }
  return Layer.unwrap(Effect.tryPromise({ try: () => loadProtobuf(paths, options), catch: (e) => asTailraceError(e) }));
}

/** {@link protobuf} with its files read now. */
export async function loadProtobuf(
  paths: ReadonlyArray<string>,
  options: ProtobufOptions = {},
): Promise<Layer.Layer<never>> {
  // Loaded only here, because the parser of .proto files slows the start.
  const { protobufFinder } = await import("./finder.ts");
  return layerOf({ finders: [protobufFinder(paths, options)] });
}
