import { type ErrorDetails, TailraceError } from "../../core/errors.ts";

/** Stands in a batch for a record that cannot be read, until a step applies the run's error policy to it. */
export class BadRow {
  readonly error: TailraceError;

  constructor(error: TailraceError) {
    this.error = error;
  }
}

/** A bad record of a text file. Its error keeps the record, as UTF-8, for a dead letter. */
export function badLine(
  file: string,
  line: number,
  text: string,
  { problem, hint, place }: Pick<ErrorDetails, "problem" | "hint" | "place">,
): BadRow {
  const record = new TextEncoder().encode(text);
  return new BadRow(
    new TailraceError({ kind: "data", problem: `Line ${line} of ${file}: ${problem}`, hint, place, record }),
  );
}
