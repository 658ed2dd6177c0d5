import { Cursor } from "../../../serializers/akka/cursor.ts";
import { delimitedTag, varintTag } from "../../../serializers/akka/wire.ts";
import { TextCache } from "../../../serializers/text_cache.ts";
import { encodeMessage, type Field, int64At, Message, NO_BYTES } from "../protobuf.ts";
import type { DurableEvent } from "./durable_event.ts";
import { encodeVector } from "./vector_time.ts";

type Draft = { -readonly [Name in keyof DurableEvent]: DurableEvent[Name] };

const NO_IDS: ReadonlyArray<string> = Object.freeze([]);
const cursor: Cursor = new Cursor("DurableEvent");
const [emitters, aggregates, logs, manifests] = [14, 14, 8, 10].map((bits) => new TextCache(bits));

function text(cache: TextCache): string {
  return cache.read(cursor.bytes, cursor.delimited(), cursor.at);
}

/** Makes a nested message the cursor's whole, and gives the end of the message around it. */
function enter(): number {
  const outerEnd = cursor.end;
  const start = cursor.delimited();
  cursor.end = cursor.at;
  cursor.at = start;
  return outerEnd;
}

/** Reads a DurableEventFormat. `payload` and `type` are left to the caller. */
export function decodeEvent(bytes: Uint8Array): Draft {
  const event: Draft = {
    localSequenceNr: 0,
    payload: undefined,
    type: "",
    manifest: "",
    serializerId: 0,
    isStringManifest: false,
    emitterId: "",
    emitterAggregateId: undefined,
    customDestinationAggregateIds: NO_IDS,
    systemTimestamp: 0,
    vectorTimestamp: {},
    processId: "",
    localLogId: "",
    raw: NO_BYTES,
  };
  let hasPayload = false;
  let destinations: string[] | undefined;
  cursor.reset(bytes, 0, bytes.length);
  while (cursor.at < cursor.end) {
    const tag = cursor.varint();
    if (tag === delimitedTag(1)) readPayload(event), hasPayload = true;
    else if (tag === delimitedTag(2)) event.emitterId = text(emitters);
    else if (tag === delimitedTag(3)) event.emitterAggregateId = text(aggregates);
    else if (tag === delimitedTag(4)) {
      (event.customDestinationAggregateIds = destinations ??= []).push(text(aggregates));
    } else if (tag === varintTag(5)) event.systemTimestamp = int64At(cursor);
    else if (tag === delimitedTag(6)) readVector(event);
    else if (tag === delimitedTag(7)) event.processId = text(logs);
    else if (tag === delimitedTag(8)) event.localLogId = text(logs);
    else if (tag === varintTag(9)) event.localSequenceNr = int64At(cursor);
    else if (tag === varintTag(10)) event.persistOnEventSequenceNr = int64At(cursor);
    else if (tag === delimitedTag(11)) event.deliveryId = text(aggregates);
    else if (tag === delimitedTag(12)) {
      const id = new Message("EventId", bytes.subarray(cursor.delimited(), cursor.at));
      event.persistOnEventId = { processId: id.text(1), sequenceNr: id.int64(2) };
    } else cursor.skip(tag);
  }
  if (!hasPayload) cursor.fail("it has no payload");
  return event;
}

function readPayload(event: Draft): void {
  const outerEnd = enter();
  while (cursor.at < cursor.end) {
    const tag = cursor.varint();
    if (tag === varintTag(1)) event.serializerId = cursor.int32();
    else if (tag === delimitedTag(2)) event.raw = cursor.bytes.subarray(cursor.delimited(), cursor.at);
    else if (tag === delimitedTag(3)) event.manifest = text(manifests);
    else if (tag === varintTag(4)) event.isStringManifest = cursor.varint() !== 0;
    else cursor.skip(tag);
  }
  cursor.end = outerEnd;
}

function readVector(event: Draft): void {
  const outerEnd = enter();
  while (cursor.at < cursor.end) {
    const tag = cursor.varint();
    if (tag !== delimitedTag(1)) {
      cursor.skip(tag);
      continue;
    }
    const vectorEnd = enter();
    let id = "", time = 0;
    while (cursor.at < cursor.end) {
      const tag = cursor.varint();
      if (tag === delimitedTag(1)) id = text(logs);
      else if (tag === varintTag(2)) time = int64At(cursor);
      else cursor.skip(tag);
    }
    cursor.end = vectorEnd;
    // Assigning to this one name would set the prototype.
    if (id === "__proto__") event.vectorTimestamp = { ...event.vectorTimestamp, [id]: time };
    else (event.vectorTimestamp as Record<string, number>)[id] = time;
  }
  cursor.end = outerEnd;
}

export function encodeEvent(event: Omit<DurableEvent, "payload" | "type">): Uint8Array {
  const { manifest, isStringManifest, persistOnEventId: cause } = event;
  // The JVM takes a manifest that is present, even an empty one, for the name of a class.
  const named: Field[] = isStringManifest ? [[3, manifest], [4, 1]] : manifest === "" ? [] : [[3, manifest]];
  return encodeMessage([
    [1, encodeMessage([[1, event.serializerId], [2, event.raw], ...named])],
    [2, event.emitterId],
    [3, event.emitterAggregateId],
    ...event.customDestinationAggregateIds.map((id): Field => [4, id]),
    [5, event.systemTimestamp],
    [6, encodeVector(event.vectorTimestamp)],
    [7, event.processId],
    [8, event.localLogId],
    [9, event.localSequenceNr],
    [10, event.persistOnEventSequenceNr],
    [11, event.deliveryId],
    [12, cause && encodeMessage([[1, cause.processId], [2, cause.sequenceNr]])],
  ]);
}
