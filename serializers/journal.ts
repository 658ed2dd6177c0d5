import * as Effect from "effect/Effect";
import { asTailraceError } from "../core/errors.ts";
import { type JournalEvent, type NewEvent, placeOf } from "../core/event.ts";
import type { StoredPayload } from "../core/serializer.ts";
import type { PayloadDecoder } from "../core/source.ts";
import { dataError } from "./limits.ts";
import { SerializerId } from "./primitives.ts";
import { registry, type SerializerRegistry } from "./registry.ts";
import type { Chain } from "./upcast.ts";
import { describe, sameValue } from "./values.ts";

/** For a journal's `Source.payloads`: gives a new envelope with `event` and `metadata` decoded from the stored bytes. */
export const journalPayloads: Effect.Effect<PayloadDecoder<JournalEvent>> = Effect.gen(function* () {
  const serializers = yield* registry;
  const runFork = Effect.runForkWith(yield* Effect.context());
  const warned = new Set<number>();

  function metadataOf(stored: JournalEvent, { serializerId, manifest, raw }: StoredPayload): unknown {
    try {
      return serializers.decode(serializerId, manifest, raw);
    } catch (error) {
      // The JVM, too, delivers an event whose metadata it cannot read.
      if (!warned.has(serializerId)) {
        const where = `${JSON.stringify(stored.persistenceId)}, sequence number ${stored.sequenceNr}`;
        const { problem } = asTailraceError(error);
        runFork(Effect.logWarning(`Metadata that cannot be decoded stays bytes, first at ${where}. ${problem}`));
      }
      warned.add(serializerId);
      return new Uint8Array(raw);
    }
  }

  return (stored, fields) => {
    try {
      const { serializerId, manifest, raw, rawMetadata } = stored;
      const chain = serializers.upcastOf(serializerId, manifest, raw);
      const event = serializers.decode(serializerId, manifest, raw, chain === undefined ? fields : undefined);
      const decoded = rawMetadata === undefined
        ? { ...stored, event }
        : { ...stored, event, metadata: metadataOf(stored, rawMetadata) };
      return chain === undefined ? decoded : upcast(serializers, decoded, chain);
    } catch (error) {
      throw asTailraceError(error, { place: placeOf(stored) });
    }
  };
});

/** The manifest and the bytes change together or not at all, so that no sink or export can pair old with new. */
function upcast(registry: SerializerRegistry, old: JournalEvent, { to, apply }: Chain): JournalEvent {
  const event = apply(old.event);
  try {
    if (registry.writes(old.serializerId, to)) {
      return { ...old, event, manifest: to, raw: registry.encode(old.serializerId, to, event) };
    }
  } catch {
    // Reading needs no bytes. A journal sink refuses the event.
  }
  return { ...old, event };
}

/** What a journal sink stores for an event: its stored bytes if they still mean the same, else newly encoded ones. */
export function storedForm(
  registry: SerializerRegistry,
  event: NewEvent,
  untouched: boolean,
): { payload: StoredPayload; metadata: StoredPayload | undefined } {
  try {
    return { payload: storedEvent(registry, event, untouched), metadata: storedMetadata(registry, event, untouched) };
  } catch (error) {
    throw asTailraceError(error, { place: placeOf(event) });
  }
}

function storedEvent(registry: SerializerRegistry, envelope: NewEvent, untouched: boolean): StoredPayload {
  const { event, serializerId, manifest = "", raw } = envelope;
  if (serializerId !== undefined && raw instanceof Uint8Array) {
    const stored = { serializerId, manifest, raw };
    if (untouched || stillMeans(registry, stored, event)) return stored;
    const chain = registry.upcastOf(serializerId, manifest, raw);
    // Under its old manifest, the event would be upcast a second time.
    if (chain !== undefined && event !== undefined) {
      throw dataError(
        `The event was upcast to ${chain.to}, but serializer id ${serializerId} has not written it in that form`,
        `Set its manifest to ${
          JSON.stringify(chain.to)
        } and its serializerId to one that can write it, such as 31 for Jackson JSON`,
      );
    }
  }
  if (event === undefined) throw dataError("The value has no event to store", "Give it an event field");
  const id = serializerId ?? serializerFor(event, manifest);
  if (id !== undefined) return encoded(registry, id, manifest, event);
  throw dataError(
    `No serializer can be chosen for an event that is ${describe(event)}`,
    "Give an object a manifest, the JVM class that reads it, to store it as Jackson JSON; or set a serializerId",
  );
}

function storedMetadata(registry: SerializerRegistry, event: NewEvent, untouched: boolean): StoredPayload | undefined {
  const { metadata, rawMetadata } = event;
  if (rawMetadata !== undefined && untouched) return rawMetadata;
  if (metadata === undefined) return undefined;
  if (rawMetadata !== undefined) {
    if (sameValue(rawMetadata.raw, metadata) || stillMeans(registry, rawMetadata, metadata)) return rawMetadata;
    return encoded(registry, rawMetadata.serializerId, rawMetadata.manifest, metadata);
  }
  if (metadata === null) return undefined;
  const id = serializerFor(metadata, "");
  if (id !== undefined) return encoded(registry, id, "", metadata);
  throw dataError(
    `No serializer can be chosen for metadata that is ${describe(metadata)}`,
    "Use text, a boolean, an integer or bytes, or leave it out; an export made with --raw keeps any metadata",
  );
}

function encoded(registry: SerializerRegistry, serializerId: number, manifest: string, value: unknown): StoredPayload {
  return { serializerId, manifest, raw: registry.encode(serializerId, manifest, value) };
}

function stillMeans(registry: SerializerRegistry, stored: StoredPayload, value: unknown): boolean {
  const { serializerId, manifest, raw } = stored;
  if (!registry.knows(serializerId, manifest)) return sameValue(raw, value);
  try {
    return sameValue(registry.decode(serializerId, manifest, raw), value);
  } catch {
    // A step has named another serializer, which cannot read the old bytes.
    return false;
  }
}

function serializerFor(value: unknown, manifest: string): number | undefined {
  if (typeof value === "string") return SerializerId.string;
  if (typeof value === "boolean") return SerializerId.boolean;
  if (typeof value === "bigint" || Number.isInteger(value)) return SerializerId.long;
  if (value instanceof Uint8Array) return SerializerId.byteArray;
  return typeof value === "object" && value !== null && manifest !== "" ? SerializerId.jacksonJson : undefined;
}
