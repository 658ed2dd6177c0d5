import { TailraceError } from "../../core/errors.ts";

/** Refuses a part of a checkpoint that a later release has saved. */
export function checkVersion(subject: string, found: number, known: number): void {
  if (found > known) {
    throw new TailraceError({
      kind: "checkpoint",
      problem: `${subject} is of version ${found}, and this release reads version ${known}`,
      hint: "Use a newer Tailrace, or start afresh under another run name",
    });
  }
}
