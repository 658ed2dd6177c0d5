import { TailraceError } from "../../../core/errors.ts";
import { type NewEvent, placeOf } from "../../../core/event.ts";

/** The error for an event that is not written. */
export function refusal(event: unknown, problem: string, hint: string): TailraceError {
  return new TailraceError({ kind: "data", problem, hint, place: placeOf(event) });
}

/** Throws for a value that the plugin's formats would not give back as it is. */
export function checkEvent(event: NewEvent): void {
  const fault = faultOf(event);
  if (fault === undefined) return;
  throw refusal(event, `An event's ${fault}`, "Correct it in a step before the sink, or write it with Kafka.topic");
}

function faultOf(event: NewEvent): string | undefined {
  if (typeof event?.persistenceId !== "string" || event.persistenceId === "") return "persistenceId must be some text";
  const { sequenceNr, serializerId, timestamp } = event;
  if (!Number.isSafeInteger(sequenceNr) || sequenceNr < 1) {
    return "sequenceNr must be a whole number from 1 to 2^53 - 1";
  }
  if (!Number.isSafeInteger(timestamp ?? 0)) return "timestamp must be whole epoch milliseconds";
  if ((serializerId ?? 0) !== (serializerId! | 0)) return "serializerId must be a 32-bit integer";
  for (const field of ["manifest", "eventManifest", "writerUuid"] as const) {
    if (typeof (event[field] ?? "") !== "string") return `${field} must be text`;
  }
}
