import * as Effect from "effect/Effect";
import { asTailraceError, TailraceError } from "../core/errors.ts";
import type { Serializer } from "../core/serializer.ts";
import { akkaRecords } from "./akka/records.ts";
import { jackson, lagom } from "./jackson/serializers.ts";
import { javaSerializer } from "./java/serializer.ts";
import { type Additions, additionsIn, type Finder } from "./layer.ts";
import { dataError } from "./limits.ts";
import { withoutVersion } from "./manifest.ts";
import { primitives, SerializerId } from "./primitives.ts";
import { type Chain, chainsOf, formOf } from "./upcast.ts";
import { describe } from "./values.ts";

/** Reads and writes payloads by serializer id and manifest. What it throws is a `TailraceError` of kind `data`. */
export interface SerializerRegistry {
  /** The name that `decode` steps choose by, after upcasting. It never throws. */
  typeOf(serializerId: number, manifest: string, raw: Uint8Array): string;
  /** A payload with no known serializer stays bytes, with one warning for each serializer id. */
  decode(serializerId: number, manifest: string, raw: Uint8Array, fields?: ReadonlyArray<string>): unknown;
  /** The upcasters for a payload, if it has an old form. `decode` does not apply them. */
  upcastOf(serializerId: number, manifest: string, raw: Uint8Array): Chain | undefined;
  /** With no known serializer, only bytes can be written. */
  encode(serializerId: number, manifest: string, value: unknown): Uint8Array;
  /** Whether a serializer is registered for such payloads. */
  knows(serializerId: number, manifest: string): boolean;
  /** Whether such payloads can be written, with the manifest as all that names their type. */
  writes(serializerId: number, manifest: string): boolean;
}

/** The built-in serializers, and those of every `Serializers.layer` in the current context. */
export const registry: Effect.Effect<SerializerRegistry> = Effect.contextWith((context) =>
  Effect.sync(() =>
    makeRegistry(
      additionsIn(context),
      (message) => void Effect.runForkWith(context)(Effect.logWarning(message)),
    )
  )
);

interface Choice {
  readonly id: number;
  readonly manifest: string;
  readonly type: string;
  readonly serializer: Serializer | undefined;
}

/** Bounds memory where every event has its own manifest. */
const MAX_REMEMBERED_MANIFESTS = 4096;

function makeRegistry(added: Additions, warn: (message: string) => void): SerializerRegistry {
  const serializers = [...primitives, javaSerializer, ...jackson, ...lagom, ...added.serializers];
  const finders = [akkaRecords((id, manifest, raw) => self.decode(id, manifest, raw)), ...added.finders.toReversed()];
  const chains = chainsOf(added.upcasters);
  const byManifest = new Map<string, Choice[]>();
  const warned = new Set<number>();
  let last = choose(serializers, finders, 0, "");

  function lookUp(id: number, manifest: string): Choice {
    if (last.id === id && last.manifest === manifest) return last;
    const choices = byManifest.get(manifest) ?? [];
    for (const choice of choices) if (choice.id === id) return last = choice;
    if (byManifest.size >= MAX_REMEMBERED_MANIFESTS) byManifest.clear();
    last = choose(serializers, finders, id, manifest);
    byManifest.set(manifest, [...choices, last]);
    return last;
  }

  function storedType(id: number, manifest: string, raw: Uint8Array): string {
    const { serializer, type } = lookUp(id, manifest);
    if (serializer?.typeOf === undefined) return type;
    try {
      return serializer.typeOf(raw, manifest);
    } catch {
      // Decoding reports the fault, where the run's error policy applies.
      return type;
    }
  }

  function upcastOf(id: number, manifest: string, raw: Uint8Array): Chain | undefined {
    if (chains.size === 0) return undefined;
    const version = manifest.slice(lookUp(id, manifest).type.length);
    return chains.get(formOf(storedType(id, manifest, raw) + version));
  }

  const self: SerializerRegistry = {
    knows: (id, manifest) => lookUp(id, manifest).serializer !== undefined,
    upcastOf,

    writes(id, manifest): boolean {
      const { serializer } = lookUp(id, manifest);
      return serializer?.encode !== undefined && serializer.typeOf === undefined;
    },

    typeOf(id, manifest, raw): string {
      const chain = upcastOf(id, manifest, raw);
      return chain === undefined ? storedType(id, manifest, raw) : withoutVersion(chain.to);
    },

    decode(id, manifest, raw, fields): unknown {
      const { serializer } = lookUp(id, manifest);
      if (serializer === undefined) {
        if (!warned.has(id)) warn(staysBytes(id, manifest));
        warned.add(id);
        return new Uint8Array(raw);
      }
      try {
        return (fields && serializer.pick?.(raw, fields)) ?? serializer.decode(raw, manifest);
      } catch (cause) {
        const hint = `If it is in another format, override the serializer with Serializers.layer. ` +
          "To see the stored bytes, use cat --raw; to go on without it, --on-error skip";
        throw failure("decode", id, manifest, cause, hint);
      }
    },

    encode(id, manifest, value): Uint8Array {
      const { serializer } = lookUp(id, manifest);
      if (serializer === undefined && value instanceof Uint8Array) return value;
      try {
        if (serializer?.encode === undefined) throw dataError("No serializer can write it", add(id, "decode, encode"));
        const bytes: unknown = serializer.encode(value, manifest);
        if (bytes instanceof Uint8Array) return bytes;
        throw dataError(`The serializer gave ${describe(bytes)}`, "Return a Uint8Array from its encode function");
      } catch (cause) {
        const hint = "Set a serializerId that fits the value, or leave it out to have one chosen";
        throw failure("encode", id, manifest, cause, hint);
      }
    },
  };
  return self;
}

/** The most specific match, and of equals the latest. A manifest is more specific than an id. */
function choose(
  serializers: ReadonlyArray<Serializer>,
  finders: ReadonlyArray<Finder>,
  id: number,
  manifest: string,
): Choice {
  const type = withoutVersion(manifest);
  for (const wanted of [manifest, type, undefined]) {
    const candidates = serializers.filter((serializer) => serializer.manifest === wanted);
    const serializer = candidates.findLast((candidate) => candidate.id === id) ??
      candidates.findLast((candidate) => candidate.id === undefined);
    if (serializer !== undefined) return { id, manifest, type, serializer };
  }
  return { id, manifest, type, serializer: finders.map((find) => find(id, manifest)).find(Boolean) };
}

function staysBytes(id: number, manifest: string): string {
  if (id === SerializerId.protobuf) {
    return `Protobuf payloads (id 2) of unknown messages stay bytes, first ${JSON.stringify(manifest)}. ` +
      "Give their .proto file with --proto or Serializers.protobuf";
  }
  const name = id === SerializerId.kryo ? " (Kryo, which stores no field names)" : "";
  return `No serializer is known for id ${id}${name}, so its payloads stay bytes. ${add(id, "decode")}`;
}

function add(id: number, functions: string): string {
  return `Provide one with Serializers.layer({ id: ${id}, ${functions} })`;
}

function failure(verb: string, id: number, manifest: string, cause: unknown, fallback: string): TailraceError {
  const { problem, hint = fallback } = asTailraceError(cause);
  const payload = `serializer id ${id}${manifest === "" ? "" : ` and manifest ${JSON.stringify(manifest)}`}`;
  return new TailraceError({
    kind: "data",
    problem: `Cannot ${verb} a payload with ${payload}: ${problem}`,
    hint,
    cause,
  });
}
