import { usageError } from "../core/errors.ts";
import type { FlagName, Flags } from "./flags.ts";

/** Refuses flags that would have no effect here. `purpose` ends the words "--flag is for". */
export function refuseFlags(flags: Flags, names: ReadonlyArray<FlagName>, purpose: string): void {
  const misplaced = names.find((name) => flags[name] !== undefined);
  if (misplaced) throw usageError(`--${misplaced} is for ${purpose}`, "Leave it out");
}
