import { Buffer } from "node:buffer";
import { TailraceError } from "../../../core/errors.ts";
import { type NewEvent, placeOf } from "../../../core/event.ts";
import type { StoredPayload } from "../../../core/serializer.ts";
import { storedForm } from "../../../serializers/journal.ts";
import type { SerializerRegistry } from "../../../serializers/registry.ts";

/** An event as the journal stores it. An absent writer or manifest is `""`: Pekko cannot recover a null. */
export interface Entry {
  readonly persistenceId: string;
  readonly sequenceNr: number;
  readonly timestamp: number | undefined;
  readonly writerUuid: string;
  readonly eventManifest: string;
  readonly tags: ReadonlyArray<string>;
  readonly payload: StoredPayload;
  readonly metadata: StoredPayload | undefined;
}

/** An entry and the timeuuid of its row. */
export interface Stamped {
  readonly entry: Entry;
  readonly stamp: Uint8Array;
}

export const REPAIR_HINT = "If the source had two writers for this id, read it with duplicates=repair";

/** Cassandra takes 16 MiB in a request by default, and answers a larger one by closing the connection. */
const MOST_BYTES = 15 << 20;
const LATEST_TIME = Date.UTC(5000, 0);

/** Checks and encodes events, and gives those of each id in order and each once. Throws for a wrong one. */
export function entriesById(
  serializers: SerializerRegistry,
  events: ReadonlyArray<NewEvent>,
  untouched: boolean,
): Map<string, Entry[]> {
  const byId = new Map<string, Entry[]>();
  for (const event of events) {
    const fault = faultOf(event);
    if (fault !== undefined) throw refusal(event, `An event's ${fault}`, "Correct it in a step before the sink");
    const entry = entryOf(event, storedForm(serializers, event, untouched));
    if (bytesOf(entry) > MOST_BYTES) {
      throw refusal(event, "The event is larger than 15 MiB", "Make it smaller, or copy to SQLite instead");
    }
    const entries = byId.get(entry.persistenceId);
    if (entries === undefined) byId.set(entry.persistenceId, [entry]);
    else entries.push(entry);
  }
  for (const [id, entries] of byId) byId.set(id, eachOnce(entries.sort((a, b) => a.sequenceNr - b.sequenceNr)));
  return byId;
}

function eachOnce(sorted: ReadonlyArray<Entry>): Entry[] {
  return sorted.filter((entry, index) => {
    if (index === 0 || sorted[index - 1].sequenceNr !== entry.sequenceNr) return true;
    if (sameContent(sorted[index - 1], entry) && sorted[index - 1].writerUuid === entry.writerUuid) return false;
    throw refusal(entry, "Two different events have this sequence number", REPAIR_HINT);
  });
}

/** Joins an envelope and its payloads. */
export function entryOf(event: NewEvent, { payload, metadata }: Pick<Entry, "payload" | "metadata">): Entry {
  return {
    persistenceId: event.persistenceId,
    sequenceNr: event.sequenceNr,
    timestamp: event.timestamp ?? undefined,
    writerUuid: event.writerUuid ?? "",
    eventManifest: event.eventManifest ?? "",
    tags: event.tags?.length ? [...new Set(event.tags)] : [],
    payload,
    metadata,
  };
}

/** What makes two events the same. Time and writer may differ: the first write's are kept. */
export function sameContent(a: Entry, b: Entry): boolean {
  return samePayload(a.payload, b.payload) && samePayload(a.metadata, b.metadata) &&
    a.eventManifest === b.eventManifest && a.tags.length === b.tags.length &&
    a.tags.every((tag) => b.tags.includes(tag));
}

function samePayload(a: StoredPayload | undefined, b: StoredPayload | undefined): boolean {
  if (a === undefined || b === undefined) return a === b;
  return a.serializerId === b.serializerId && a.manifest === b.manifest && Buffer.compare(a.raw, b.raw) === 0;
}

/** About how large an entry's row is. */
export function bytesOf({ persistenceId, tags, payload, metadata }: Entry): number {
  const text = tags.reduce((length, tag) => length + tag.length, persistenceId.length + payload.manifest.length);
  return 150 + text + payload.raw.length + (metadata?.raw.length ?? 0);
}

function faultOf(event: NewEvent): string | undefined {
  // UTF-8 has no half surrogate pairs, so two different ids would be stored as one.
  const isText = (value: unknown): boolean => typeof value === "string" && value.isWellFormed();
  const within = (value: number, least: number, most: number): boolean =>
    Number.isInteger(value) && value >= least && value <= most;
  if (!event?.persistenceId || !isText(event.persistenceId)) {
    return "persistenceId must be well-formed text, and not empty";
  }
  if (!within(event.sequenceNr, 1, Number.MAX_SAFE_INTEGER)) {
    return "sequenceNr must be a whole number from 1 to 2^53 - 1";
  }
  if (!within(event.timestamp ?? 0, 0, LATEST_TIME)) {
    return "timestamp must be whole epoch milliseconds, between the years 1970 and 5000";
  }
  if (!within(event.serializerId ?? 0, -(2 ** 31), 2 ** 31 - 1)) return "serializerId must be a 32-bit integer";
  const { tags = [] } = event;
  if (!Array.isArray(tags) || !tags.every(isText)) return "tags must be an array of well-formed text";
  const field = (["manifest", "eventManifest", "writerUuid"] as const).find((name) => !isText(event[name] ?? ""));
  return field && `${field} must be well-formed text`;
}

/** The error for an event that is not written. */
export function refusal(event: Entry | NewEvent, problem: string, hint: string): TailraceError {
  return new TailraceError({ kind: "data", problem, hint, place: placeOf(event) });
}
