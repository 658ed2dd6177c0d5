import { Buffer } from "node:buffer";
import * as Effect from "effect/Effect";
import { asTailraceError, type TailraceError, usageError } from "../../core/errors.ts";
import { isEnvelope, type JournalEvent, placeOf } from "../../core/event.ts";
import { stringifyJson } from "../../serializers/json/stringify.ts";

/** How values become lines. */
export interface LineOptions {
  /** Write journal events with their stored bytes as base64, and decode nothing. Default: false. */
  readonly raw?: boolean;
}

/** Marks a line whose payloads are stored bytes, and is the version of that form. */
const RAW_FORMAT = 1;

/** One line of JSON for each value. */
export function jsonLines(values: ReadonlyArray<unknown>, { raw }: LineOptions): Effect.Effect<string, TailraceError> {
  let index = 0;
  return Effect.try({
    try: () => {
      let text = "";
      for (index = 0; index < values.length; index++) {
        text += stringifyJson(raw ? rawLine(values[index]) : values[index]) + "\n";
      }
      return text;
    },
    catch: (thrown) => asTailraceError(thrown, { place: placeOf(values[index]) }),
  });
}

function rawLine(value: unknown): object {
  if (typeof value !== "object" || value === null || !isEnvelope(value)) {
    throw usageError("Only journal events have stored bytes to write", "Leave out the raw option");
  }
  const { raw, rawMetadata: stored, ...envelope } = value as JournalEvent;
  return {
    ...envelope,
    event: base64(raw),
    metadata: stored && { serializerId: stored.serializerId, manifest: stored.manifest, payload: base64(stored.raw) },
    rawFormat: RAW_FORMAT,
  };
}

function base64(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("base64");
}
