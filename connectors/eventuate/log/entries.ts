import { asTailraceError } from "../../../core/errors.ts";
import { type JournalEvent, placeOf } from "../../../core/event.ts";
import { storedForm } from "../../../serializers/journal.ts";
import { dataError } from "../../../serializers/limits.ts";
import type { SerializerRegistry } from "../../../serializers/registry.ts";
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

/** A value as a new event, which the log has yet to stamp. It keeps the vector time of the event that it came from. */
export function newEntry(
  serializers: SerializerRegistry,
  value: NewDurableEvent,
  emitterId: string,
  untouched: boolean,
): Uint8Array {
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
    return encodeEvent({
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
