import { messageOf, TailraceError } from "../../core/errors.ts";

/** What the driver threw, as a TailraceError. Deno's errors carry no SQLite result code, so the text decides. */
export function explain(cause: unknown, path: string): TailraceError {
  if (cause instanceof TailraceError) return cause;
  const text = messageOf(cause);
  if (/database (table )?is locked/.test(text)) {
    const problem = `The SQLite database ${path} is locked by another connection`;
    return new TailraceError({ kind: "unavailable", problem, hint: "End its transaction, then run again", cause });
  }
  if (text.includes("not a database")) {
    return new TailraceError({
      kind: "data",
      problem: `${path} is not a SQLite database, or its header is damaged`,
      hint: "Check the path, or restore the file from a backup",
      cause,
    });
  }
  if (text.includes("malformed")) {
    const problem = `The SQLite database ${path} is damaged: ${text}`;
    return new TailraceError({ kind: "data", problem, hint: "Restore it from a backup", cause });
  }
  // SQLite reports a quota, and a write that is cut short, as an I/O error.
  if (/disk is full|disk I\/O error|ENOSPC/.test(text)) {
    const why = text.includes("I/O") ? "the disk is full or failing (I/O error)" : "the disk is full";
    const hint = "Free some space there and in the temporary folder, then run again. What was committed is intact";
    return new TailraceError({
      kind: "failed",
      problem: `Cannot use the SQLite database ${path}: ${why}`,
      hint,
      cause,
    });
  }
  const hint = "Check the permissions of the file and its folder, and the free space";
  return new TailraceError({ kind: "failed", problem: `Cannot use the SQLite database ${path}: ${text}`, hint, cause });
}
