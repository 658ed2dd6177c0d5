import { Buffer } from "node:buffer";
import { asTailraceError, type TailraceError } from "../../../core/errors.ts";
import { type NewEvent, placeOf } from "../../../core/event.ts";
import type { StoredPayload } from "../../../core/serializer.ts";
import type { PersistentMessage } from "../../../serializers/akka/persistent_message.ts";
import { storedForm } from "../../../serializers/journal.ts";
import type { SerializerRegistry } from "../../../serializers/registry.ts";
import { encodeJournalRecord } from "../formats/journal.ts";
import { isTopicName, journalTopicOf } from "../formats/names.ts";
import type { NewRecord } from "./batches.ts";
import { checkEvent, refusal } from "./event_checks.ts";

/** An event and its record. */
export interface Entry extends NewRecord {
  readonly origin: PersistentMessage;
}

export const RENAME_HINT = "Give it another id in a step before the sink, or write to Kafka.events";
export const CONFLICT_HINT = "If the source had two writers for this id, read it with duplicates=repair";

/** Checks and encodes events, and gives those of each topic in order and each once. Throws for a wrong one. */
export function entriesByTopic(
  serializers: SerializerRegistry,
  events: ReadonlyArray<NewEvent>,
  untouched: boolean,
): Map<string, Entry[]> {
  const entries = events.map((event) => entryOf(serializers, event, untouched));
  const byTopic = new Map<string, Entry[]>();
  for (const [id, ofId] of Map.groupBy(entries, ({ origin }) => origin.persistenceId)) {
    const topic = journalTopicOf(id);
    const [{ origin }] = ofId.sort((a, b) => a.origin.sequenceNr - b.origin.sequenceNr);
    if (!isTopicName(topic)) {
      throw refusal(origin, 'The id cannot name a topic: it is "." or "..", or over 249 characters', RENAME_HINT);
    }
    const other = byTopic.get(topic)?.[0].origin;
    if (other) throw sharedTopic(origin, other.persistenceId);
    byTopic.set(topic, eachOnce(ofId));
  }
  return byTopic;
}

export function sharedTopic(event: PersistentMessage, otherId: string): TailraceError {
  const topic = journalTopicOf(otherId);
  return refusal(event, `The id's topic "${topic}" belongs to the id ${JSON.stringify(otherId)}`, RENAME_HINT);
}

/** What makes two events the same. Time and writer may differ: the first write's are kept. */
export function sameEvent(a: PersistentMessage, b: PersistentMessage): boolean {
  return samePayload(a.payload, b.payload) && samePayload(a.metadata, b.metadata) &&
    (a.eventManifest ?? "") === (b.eventManifest ?? "");
}

function samePayload(a: StoredPayload | undefined, b: StoredPayload | undefined): boolean {
  if (a === undefined || b === undefined) return a === b;
  return a.serializerId === b.serializerId && a.manifest === b.manifest && Buffer.compare(a.raw, b.raw) === 0;
}

function entryOf(serializers: SerializerRegistry, event: NewEvent, untouched: boolean): Entry {
  checkEvent(event);
  const { persistenceId, sequenceNr, eventManifest, writerUuid, timestamp } = event;
  const { payload, metadata } = storedForm(serializers, event, untouched);
  const origin = { persistenceId, sequenceNr, eventManifest, writerUuid, timestamp, payload, metadata };
  try {
    // Without a key the broker refuses the record if the topic is compacted, where it would later be lost.
    return { key: null, value: encodeJournalRecord(origin), origin };
  } catch (thrown) {
    throw asTailraceError(thrown, { place: placeOf(event) });
  }
}

function eachOnce(sorted: ReadonlyArray<Entry>): Entry[] {
  return sorted.filter(({ origin }, index) => {
    const before = index === 0 ? undefined : sorted[index - 1].origin;
    if (before?.sequenceNr !== origin.sequenceNr) return true;
    if (sameEvent(before, origin) && before.writerUuid === origin.writerUuid) return false;
    throw refusal(origin, "Two different events have this sequence number", CONFLICT_HINT);
  });
}
