import * as Effect from "effect/Effect";
import { asTailraceError } from "../../../core/errors.ts";
import { type JournalEvent, placeOf } from "../../../core/event.ts";
import { storedForm } from "../../../serializers/journal.ts";
import { dataError } from "../../../serializers/limits.ts";
import { registry, type SerializerRegistry } from "../../../serializers/registry.ts";
import { encodeEvent } from "../event/codec.ts";
import type { DurableEvent } from "../event/durable_event.ts";

/** What a log takes: a payload, with as much of a DurableEvent as there is; or an event of an Akka journal. */
export type NewDurableEvent =
  | Pick<DurableEvent, "payload"> & Partial<DurableEvent>
  | Pick<JournalEvent, "persistenceId" | "event"> & Partial<JournalEvent>;

/** Java serialization and protobuf, whose manifests are classes. */
const CLASS_SERIALIZERS = [1, 2];

/** Whether a value is to be stored as a copy of another log's event, with the identity that it has there. */
export function isReplica(value: NewDurableEvent, untouched: boolean): value is DurableEvent {
  return untouched && typeof (value as DurableEvent).processId === "string" &&
    (value as DurableEvent).raw !== undefined;
}

type Entry = Parameters<typeof encodeEvent>[0];

/** Those that Eventuate has without configuration. */
const BUILT_IN_SERIALIZERS = [0, 1, 2, 4, 18, 19, 20, 21];

/** Encodes new events, and warns once of each serializer that was chosen here and that a JVM location may lack. */
export function entryMaker(
  emitterId: string,
  untouched: boolean,
): Effect.Effect<(value: NewDurableEvent) => Uint8Array> {
  return Effect.gen(function* () {
    const serializers = yield* registry;
    const runFork = Effect.runForkWith(yield* Effect.context());
    const known = new Set(BUILT_IN_SERIALIZERS);
    return (value) => {
      const entry = newEntry(serializers, value, emitterId, untouched);
      if (value.serializerId === undefined && !known.has(entry.serializerId)) {
        known.add(entry.serializerId);
        runFork(Effect.logWarning(
          `Payloads are stored with serializer id ${entry.serializerId}. A JVM location that lacks it cannot read past ` +
            "them. Set serializerId to choose one, or to confirm this one",
        ));
      }
      return encodeEvent(entry);
    };
  });
}

/** A value as a new event, which the log has yet to stamp. It keeps the vector time of the event that it came from. */
function newEntry(
  serializers: SerializerRegistry,
  value: NewDurableEvent,
  emitterId: string,
  untouched: boolean,
): Entry {
  try {
    if (typeof value !== "object" || value === null || !("payload" in value || "event" in value)) {
      throw dataError("The value has no payload to store", "Map it to { payload }, or to { ...event, payload }");
    }
    const given = value as Partial<DurableEvent & JournalEvent>;
    const { serializerId, manifest, raw, persistenceId } = given;
    const event = "payload" in given ? given.payload : given.event;
    const { payload } = storedForm(serializers, { event, serializerId, manifest, raw } as JournalEvent, untouched);
    const isNamed = payload.manifest !== "" && !CLASS_SERIALIZERS.includes(payload.serializerId);
    const isSameKind = payload.serializerId === serializerId && payload.manifest !== "";
    return ({
      ...payload,
      isStringManifest: (isSameKind ? given.isStringManifest : undefined) ?? isNamed,
      emitterId: persistenceId ?? emitterId,
      emitterAggregateId: persistenceId ?? given.emitterAggregateId,
      customDestinationAggregateIds: given.customDestinationAggregateIds ?? [],
      systemTimestamp: persistenceId === undefined ? 0 : given.timestamp ?? 0,
      vectorTimestamp: given.vectorTimestamp ?? {},
      processId: "",
      localLogId: "",
      localSequenceNr: 0,
    });
  } catch (thrown) {
    throw asTailraceError(thrown, { place: placeOf(value) });
  }
}
