// Takes the values of any source, one by one: events of a journal, lines of an export, or records without an id.
import { asTailraceError, messageOf } from "../../core/errors.ts";
import { isEnvelope, placeOf } from "../../core/event.ts";
import type { PayloadDecoder } from "../../core/source.ts";
import { fromBase64 } from "../../connectors/files/shown_payloads.ts";
import { withoutVersion } from "../../serializers/manifest.ts";
import { SerializerId } from "../../serializers/primitives.ts";
import type { SerializerRegistry } from "../../serializers/registry.ts";
import type { Fields } from "../../serializers/values.ts";
import { FaultTally, placeText } from "./faults.ts";
import { IdTally } from "./ids.ts";
import { TypeTally } from "./types.ts";

/** What a `Date` can hold, to either side of 1970. */
const MOST_MS = 8.64e15;

export class Census {
  events = 0;
  withoutId = 0;
  /** Of an Eventuate log, whose numbers may have gaps. */
  log: { logId: string; firstSequenceNr: number; lastSequenceNr: number } | undefined;
  earliest = Infinity;
  latest = -Infinity;
  readonly ids = new IdTally();
  readonly types = new TypeTally();
  readonly corrupt = new FaultTally("corrupt payloads");
  readonly unknown = new FaultTally("unknown serializers");
  readonly damaged = new FaultTally("damaged rows");
  readonly #serializers: SerializerRegistry;

  constructor(serializers: SerializerRegistry) {
    this.#serializers = serializers;
  }

  add(value: unknown, decode: PayloadDecoder<unknown> | undefined): void {
    const fields: Fields = Object(value);
    const { persistenceId, sequenceNr, timestamp = fields.systemTimestamp } = fields;
    const hasId = typeof persistenceId === "string" && Number.isSafeInteger(sequenceNr);
    if (!isEnvelope(fields) && "persistenceId" in fields && (!hasId || payloadOf(fields) === undefined)) {
      const lack = hasId
        ? "has no event"
        : "needs a persistenceId that is text and a sequenceNr that is a whole number";
      const place = hasId ? placeText(persistenceId, sequenceNr as number) : placeText(messageOf(persistenceId));
      return this.damaged.add(() => `${place}: The line ${lack}`);
    }
    this.events++;
    if (hasId) this.ids.add(persistenceId, sequenceNr as number);
    else {
      const { logId, sequenceNr: number = 0 } = placeOf(value);
      if (logId === undefined) this.withoutId++;
      else (this.log ??= { logId, firstSequenceNr: number, lastSequenceNr: number }).lastSequenceNr = number;
    }
    if (typeof timestamp === "number" && Math.abs(timestamp) <= MOST_MS) {
      this.earliest = Math.min(this.earliest, timestamp);
      this.latest = Math.max(this.latest, timestamp);
    }
    if (!isEnvelope(fields)) return this.#addShown(fields, hasId ? shownPayload(fields) : value);

    const { type, serializerId, manifest, raw } = fields;
    const entry = this.types.add(type, serializerId, manifest);
    if (!this.#serializers.knows(serializerId, manifest)) {
      const named = manifest === "" ? "" : `, manifest ${JSON.stringify(manifest)}`;
      // One example for each type says more than five of the first.
      if (entry?.undecodable) this.unknown.count++;
      else this.unknown.add(() => `${this.#placeOf(value)}: serializer id ${serializerId}${named}`);
      if (entry) entry.undecodable++;
      return entry?.learner.add(raw);
    }
    try {
      const payload = payloadOf(decode ? decode(value) as Fields : fields);
      entry?.learner.add(payload);
    } catch (thrown) {
      this.corrupt.add(() => `${this.#placeOf(value)}: ${asTailraceError(thrown).problem}`);
      if (entry) entry.undecodable++;
    }
  }

  /** A value that came without stored bytes. */
  #addShown({ type, manifest, serializerId }: Fields, payload: unknown): void {
    const stated = typeof manifest === "string" ? manifest : "";
    const id = Number.isSafeInteger(serializerId) ? serializerId as number : undefined;
    this.types.add(typeof type === "string" ? type : withoutVersion(stated), id, stated)?.learner.add(payload);
  }

  #placeOf(value: unknown): string {
    const { logId, persistenceId = logId, sequenceNr } = placeOf(value);
    return persistenceId === undefined ? `record ${this.events}` : placeText(persistenceId, sequenceNr);
  }
}

function payloadOf(fields: Fields): unknown {
  return "event" in fields ? fields.event : "payload" in fields ? fields.payload : fields.snapshot;
}

function shownPayload(line: Fields): unknown {
  const { event, serializerId, inBase64 } = line;
  const isBytes = serializerId === SerializerId.byteArray || serializerId === SerializerId.byteString ||
    (Array.isArray(inBase64) && inBase64.includes("event"));
  return (isBytes ? fromBase64(event) : undefined) ?? payloadOf(line);
}
