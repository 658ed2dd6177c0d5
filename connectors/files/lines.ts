import * as Effect from "effect/Effect";
import { asTailraceError, type TailraceError, usageError } from "../../core/errors.ts";
import { isEnvelope, type JournalEvent, placeOf, rawExportOf } from "../../core/event.ts";
import { stringifyJson } from "../../serializers/json/stringify.ts";

/** How values become lines. */
export interface LineForm {
  readonly raw?: boolean;
  /** Add to decoded events what an import cannot tell from their values. */
  readonly importable?: boolean;
}

/** One line of JSON for each value. */
export function jsonLines(values: ReadonlyArray<unknown>, form: LineForm): Effect.Effect<string, TailraceError> {
  const lineOf = form.raw ? rawLine : form.importable ? importableLine : (value: unknown) => value;
  let index = 0;
  return Effect.try({
    try: () => {
      let text = "";
      for (index = 0; index < values.length; index++) {
        text += stringifyJson(lineOf(values[index])) + "\n";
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
  return rawExportOf(value as JournalEvent);
}

function importableLine(value: unknown): unknown {
  if (typeof value !== "object" || value === null || !isEnvelope(value)) return value;
  const event = value as JournalEvent;
  if (event.rawMetadata === undefined && !(event.event instanceof Uint8Array)) return event;
  const inBase64 = (["event", "metadata"] as const).filter((field) => event[field] instanceof Uint8Array);
  return {
    ...event,
    metadataSerializerId: event.rawMetadata?.serializerId,
    metadataManifest: event.rawMetadata?.manifest || undefined,
    inBase64: inBase64.length > 0 ? inBase64 : undefined,
  };
}
