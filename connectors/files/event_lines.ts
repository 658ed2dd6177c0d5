import * as Effect from "effect/Effect";
import { DEAD_LETTER_FORMAT, type JournalEvent, type NewEvent, RAW_FORMAT } from "../../core/event.ts";
import type { StoredPayload } from "../../core/serializer.ts";
import { didYouMean } from "../../core/suggest.ts";
import { storedForm } from "../../serializers/journal.ts";
import { dataError } from "../../serializers/limits.ts";
import { fitsBits } from "../../serializers/numbers.ts";
import { registry, type SerializerRegistry } from "../../serializers/registry.ts";
import { describe, type Fields, isPlainObject } from "../../serializers/values.ts";
import { FileFault } from "./json_rows.ts";
import { bytesIn, fromBase64, storeShown, USE_RAW } from "./shown_payloads.ts";
import { warnOnce } from "./warnings.ts";

type Rule = readonly [wanted: string, holds: (value: unknown) => boolean];
type Payloads = { payload: StoredPayload; metadata: StoredPayload | undefined };
type Line = NewEvent & {
  readonly rawFormat?: number;
  readonly metadataSerializerId?: number;
  readonly metadataManifest?: string;
  readonly inBase64?: ReadonlyArray<string>;
};

const isText = (value: unknown): value is string => typeof value === "string" && value.isWellFormed();
const TEXT: Rule = ["well-formed text", isText];
const TEXTS: Rule = ["an array of text", (value) => Array.isArray(value) && value.every(isText)];
const WHOLE: Rule = ["a whole number", Number.isSafeInteger];
const ID: Rule = ["a 32-bit integer", (value) => fitsBits(value, 32)];
const ANY: Rule = ["any value", () => true];

const RULES = new Map<string, Rule>(Object.entries(
  {
    persistenceId: ["text that is not empty", (value) => isText(value) && value !== ""],
    sequenceNr: ["a whole number from 1 to 2^53 - 1", (value) => Number.isSafeInteger(value) && Number(value) > 0],
    event: ANY,
    type: TEXT,
    manifest: TEXT,
    serializerId: ID,
    tags: TEXTS,
    partition: WHOLE,
    timestamp: ["a whole number of milliseconds since 1970", Number.isSafeInteger],
    writerUuid: TEXT,
    eventManifest: TEXT,
    offset: ANY,
    deadLetter: ANY,
    metadata: ANY,
    metadataSerializerId: ID,
    metadataManifest: TEXT,
    inBase64: TEXTS,
    rawFormat: [String(RAW_FORMAT), (value) => value === RAW_FORMAT],
  } satisfies Record<string, Rule>,
));

/** Whether a row is a line of a raw export. */
export function isRawLine(row: unknown): boolean {
  return isPlainObject(row) && "rawFormat" in row && "persistenceId" in row;
}

/** Refuses a raw line or a dead letter of a later release, whatever else it holds. */
export function refuseNewerLine(row: unknown): void {
  if (!isPlainObject(row)) return;
  if (row.rawFormat !== undefined) refuseNewer("raw", row.rawFormat, RAW_FORMAT);
  if (isPlainObject(row.deadLetter)) refuseNewer("dead letter", row.deadLetter.format, DEAD_LETTER_FORMAT);
}

function refuseNewer(kind: string, found: unknown, known: number): void {
  if (typeof found !== "number" || found <= known) return;
  const problem = `It has ${kind} format ${found}, and this Tailrace knows only format ${known}`;
  throw new FileFault({ kind: "data", problem, hint: "Use a newer Tailrace" });
}

/** Turns a line of an export, raw or not, into an event whose payloads are still stored bytes. */
export const eventReader: Effect.Effect<(row: unknown) => JournalEvent> = Effect.gen(function* () {
  const serializers = yield* registry;
  const warn = yield* warnOnce;

  return (row) => {
    const line = checked(row, warn);
    const { payload, metadata } = line.rawFormat ? rawPayloads(line) : shownPayloads(serializers, line, warn);
    const { serializerId, manifest, raw } = payload;
    const event: { -readonly [Field in keyof JournalEvent]: JournalEvent[Field] } = {
      persistenceId: line.persistenceId,
      sequenceNr: line.sequenceNr,
      event: undefined,
      type: serializers.typeOf(serializerId, manifest, raw),
      manifest,
      serializerId,
      tags: line.tags ?? [],
      raw,
    };
    if (line.partition !== undefined) event.partition = line.partition;
    if (line.timestamp !== undefined) event.timestamp = line.timestamp;
    if (line.writerUuid !== undefined) event.writerUuid = line.writerUuid;
    if (line.eventManifest) event.eventManifest = line.eventManifest;
    if (metadata !== undefined) event.rawMetadata = metadata;
    return event;
  };
});

function checked(row: unknown, warn: (message: string) => void): Line {
  const needed = "An event is an object with persistenceId, sequenceNr and event";
  if (!isPlainObject(row)) throw dataError(`It is ${describe(row)}, not an event`, needed);
  refuseNewerLine(row);
  for (const field of ["persistenceId", "sequenceNr", "event"]) {
    if ((field === "event" ? row.event : row[field] ?? undefined) !== undefined) continue;
    throw dataError(`It has no ${field}`, needed);
  }
  for (const field in row) {
    const rule = RULES.get(field);
    if (rule === undefined) {
      warn(
        `The field ${JSON.stringify(field)} is no part of an event, and is left out. ${
          didYouMean(field, [...RULES.keys()])
        }`,
      );
    } else if (rule === ANY) continue;
    else if (row[field] === null) row[field] = undefined;
    else if (!rule[1](row[field])) throw dataError(`Its ${field} must be ${rule[0]}`);
  }
  return row as unknown as Line;
}

function rawPayloads({ event, serializerId, manifest = "", metadata }: Line): Payloads {
  if (serializerId === undefined) throw dataError("A raw line needs a serializerId");
  const payload = { serializerId, manifest, raw: bytesIn("event", event) };
  if (metadata === undefined || metadata === null) return { payload, metadata: undefined };
  const stored = metadata as Fields;
  if (!fitsBits(stored.serializerId, 32) || !isText(stored.manifest)) {
    throw dataError("The metadata of a raw line needs a serializerId, a manifest and a payload");
  }
  const raw = bytesIn("payload of the metadata", stored.payload);
  return { payload, metadata: { serializerId: Number(stored.serializerId), manifest: stored.manifest, raw } };
}

function shownPayloads(serializers: SerializerRegistry, line: Line, warn: (message: string) => void): Payloads {
  const { persistenceId, sequenceNr, event, serializerId, manifest = "", type, metadata, inBase64 = [] } = line;
  const shown = (field: "event" | "metadata", id: number, manifest: string, type?: string): StoredPayload =>
    storeShown(
      serializers,
      { field, value: line[field], serializerId: id, manifest, type, inBase64: inBase64.includes(field) },
      warn,
    );
  if (serializerId === undefined && inBase64.includes("event")) throw dataError("Bytes need a serializerId");
  const payload = serializerId === undefined
    ? storedForm(serializers, { persistenceId, sequenceNr, event, manifest }, true).payload
    : shown("event", serializerId, manifest, type);
  if (metadata === undefined) return { payload, metadata };
  if (line.metadataSerializerId !== undefined) {
    return { payload, metadata: shown("metadata", line.metadataSerializerId, line.metadataManifest ?? "") };
  }

  // `cat` prints a serializerId, but nothing of how the metadata was stored.
  const printed = serializerId !== undefined;
  if (inBase64.includes("metadata") || (printed && fromBase64(metadata) !== undefined)) {
    throw dataError(
      "The metadata could be bytes in base64 or text, and no serializer is named for it",
      `${USE_RAW}; or add "metadataSerializerId" to the line: 20 for text, 4 for bytes`,
    );
  }
  if (printed && fitsBits(metadata, 32)) {
    warn(`Metadata that is a number with no metadataSerializerId becomes a Long, even if it was an Int. ${USE_RAW}`);
  }
  return storedForm(serializers, { persistenceId, sequenceNr, event, ...payload, metadata }, true);
}
