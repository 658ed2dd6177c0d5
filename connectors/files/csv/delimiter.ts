import { usageError } from "../../../core/errors.ts";

/** The delimiters that are detected. A written cell that holds any of them is quoted. */
export const DELIMITERS: ReadonlyArray<string> = [",", ";", "\t", "|"];

/** A user's delimiter as one character. A tab can be spelled out, since it is hard to type in a shell. */
export function delimiterNamed(given: string): string {
  if (given === "tab" || given === "\\t") return "\t";
  if (typeof given === "string" && /^[^"\r\n\ud800-\udfff]$/.test(given)) return given;
  throw usageError(
    `The delimiter cannot be ${JSON.stringify(given)}`,
    'Give one character that is no quote or line end, or "tab"',
  );
}
