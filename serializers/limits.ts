import { TailraceError } from "../core/errors.ts";

/** The deepest nesting that is read or written; also Jackson's default. */
export const MAX_DEPTH = 1000;
/** The most characters in one number. Converting digits takes more than linear time. */
export const MAX_DIGITS = 10_000;
/** The most bytes that a compressed payload may grow to. */
export const MAX_DECOMPRESSED_BYTES = 64 * 1024 * 1024;

export const TOO_DEEP = `Nesting is deeper than the limit of ${MAX_DEPTH} levels`;

/** Bytes or a value that a format cannot take. The registry adds the serializer and a way out. */
export function dataError(problem: string, hint?: string): TailraceError {
  return new TailraceError({ kind: "data", problem, hint });
}

/** A fault at a known byte offset. */
export function errorAt(offset: number, problem: string): TailraceError {
  return dataError(`${problem} at byte ${offset}`);
}
