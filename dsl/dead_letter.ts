import { Buffer } from "node:buffer";
import type { TailraceError } from "../core/errors.ts";
import { DEAD_LETTER_FORMAT, isEnvelope, rawExportOf } from "../core/event.ts";

/**
 * A value that a step failed on. If it came from a journal event, the letter also has the fields of that event's raw
 * export, so a file of letters can be read again as events.
 */
export interface DeadLetter {
  readonly deadLetter: {
    readonly format: typeof DEAD_LETTER_FORMAT;
    readonly step: string;
    readonly split?: string;
    readonly cause: string;
    /** What the step was given, unless that was the event as stored. */
    readonly value?: unknown;
    /** The stored bytes of a record that could not be read at all, in base64. */
    readonly bytes?: string;
  };
  readonly [exportField: string]: unknown;
}

const isEvent = (value: unknown): boolean => typeof value === "object" && value !== null && isEnvelope(value);

/** The letter for `value`, which came from the source's value `origin`. */
export function deadLetterOf(error: TailraceError, value: unknown, origin: unknown): DeadLetter {
  const { step = "", split } = error.place ?? {};
  const about = { format: DEAD_LETTER_FORMAT, step, split, cause: error.problem } as const;
  if (error.record) return { deadLetter: { ...about, bytes: Buffer.from(error.record).toString("base64") } };
  // What a step gives at its end, as a sort does, has no origin but can be an event.
  const event = [origin, value].find(isEvent);
  const asStored = value === event &&
    ((value as Record<string, unknown>).event ?? (value as Record<string, unknown>).payload) === undefined;
  return { ...(event ? rawExportOf(event as never) : {}), deadLetter: asStored ? about : { ...about, value } };
}
