import { type ErrorDetails, TailraceError } from "../../core/errors.ts";

/** Stands in a batch for a bad record of a text file. It keeps the record, as UTF-8, for a dead letter. */
export function badLine(
  file: string,
  line: number,
  text: string,
  { problem, hint, place }: Pick<ErrorDetails, "problem" | "hint" | "place">,
): TailraceError {
  const record = new TextEncoder().encode(text);
  return new TailraceError({ kind: "data", problem: `Line ${line} of ${file}: ${problem}`, hint, place, record });
}
