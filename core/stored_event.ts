import type { JournalEvent } from "./event.ts";
import type { StoredPayload } from "./serializer.ts";

/** An event that its source may still add fields to. */
export type EventDraft = { -readonly [Field in keyof JournalEvent]: JournalEvent[Field] };

/**
 * Events are copies of this. When V8 sees a batch of some literal's objects outlive a collection, it makes all later
 * ones in its old generation, which took 100 MB more in one run of six. It does not watch copies.
 */
const BLANK: EventDraft = {
  persistenceId: "",
  sequenceNr: 0,
  event: undefined,
  type: "",
  manifest: "",
  serializerId: 0,
  tags: Object.freeze([]),
  raw: new Uint8Array(),
  partition: 0,
  timestamp: Number.MAX_SAFE_INTEGER,
};

/** An event with no tags, whose payload is still bytes. */
export function storedEvent(
  persistenceId: string,
  sequenceNr: number,
  type: string,
  { serializerId, manifest, raw }: StoredPayload,
  partition: number,
  timestamp: number | undefined,
): EventDraft {
  const event = { ...BLANK };
  event.persistenceId = persistenceId;
  event.sequenceNr = sequenceNr;
  event.type = type;
  event.manifest = manifest;
  event.serializerId = serializerId;
  event.raw = raw;
  event.partition = partition;
  event.timestamp = timestamp;
  return event;
}
