import * as Data from "effect/Data";

/**
 * What went wrong, as far as a caller can act on it.
 *
 * - `usage`: the call or the plan is wrong; nothing was read or written.
 * - `unavailable`: a server did not answer. Once a run is under way, the runner tries again with back-off.
 * - `rolledBack`: a sink has lost what it took since the last checkpoint. The runner goes back to that checkpoint.
 * - `data`: a stored record or file is not what it should be.
 * - `checkpoint`: saved progress cannot be used, or another runner has taken it over.
 * - `failed`: anything else, such as a refused login or a user's function that threw.
 */
export type ErrorKind = "usage" | "unavailable" | "rolledBack" | "data" | "checkpoint" | "failed";

/** Where in a run an error happened. */
export interface ErrorPlace {
  readonly step?: string;
  readonly split?: string;
  readonly persistenceId?: string;
  /** Of an Eventuate log. */
  readonly logId?: string;
  readonly sequenceNr?: number;
}

/** The parts of a {@link TailraceError}. */
export interface ErrorDetails {
  readonly kind: ErrorKind;
  /** What failed and why: one sentence with no final period and no secret. */
  readonly problem: string;
  /** The way out, in the same form. */
  readonly hint?: string;
  readonly place?: ErrorPlace;
  readonly cause?: unknown;
  /** The bytes of a record that could not be read, for a dead letter. */
  readonly record?: Uint8Array;
}

/** The one error that pipelines fail with. Its `message` holds the problem, the place and the way out. */
export class TailraceError extends Data.TaggedError("TailraceError")<ErrorDetails & { readonly message: string }> {
  constructor(details: ErrorDetails) {
    super({ ...details, message: render(details) });
  }
}

function render({ problem, place = {}, hint }: ErrorDetails): string {
  const where = [
    place.step !== undefined && `step ${place.step}`,
    place.split !== undefined && `split ${place.split}`,
    place.persistenceId !== undefined && `persistence id ${JSON.stringify(place.persistenceId)}`,
    place.logId !== undefined && `log ${place.logId}`,
    place.sequenceNr !== undefined && `sequence number ${place.sequenceNr}`,
  ].filter(Boolean).join(", ");
  return [problem, where && `  at ${where}`, hint && `  ${hint}`].filter(Boolean).join("\n");
}

/** The text of anything thrown. */
export function messageOf(thrown: unknown): string {
  if (thrown instanceof Error) return thrown.message || thrown.name;
  if (typeof thrown !== "object" || thrown === null) return String(thrown);
  try {
    return JSON.stringify(thrown);
  } catch {
    return Object.prototype.toString.call(thrown);
  }
}

/** Turns anything thrown into a {@link TailraceError}, filling in only what it does not already say. */
export function asTailraceError(thrown: unknown, known: Partial<Omit<ErrorDetails, "problem">> = {}): TailraceError {
  if (!(thrown instanceof TailraceError)) {
    return new TailraceError({ kind: "failed", cause: thrown, ...known, problem: messageOf(thrown) });
  }
  const { kind, problem, cause, record, hint = known.hint } = thrown;
  return new TailraceError({ kind, problem, cause, record, hint, place: { ...known.place, ...thrown.place } });
}

/** A wrong call. */
export function usageError(problem: string, hint?: string): TailraceError {
  return new TailraceError({ kind: "usage", problem, hint });
}
