import { usageError } from "./errors.ts";
import { didYouMean } from "./suggest.ts";

/** Throws a usage error for an option that is not known. Scripts run unchecked, and a typo can change what is read. */
export function refuseUnknownOptions(call: string, options: object, known: ReadonlyArray<string>): void {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw usageError(`${call} needs its options as an object`, `The options are ${known.join(", ")}`);
  }
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined) throw usageError(`${call} has no option "${unknown}"`, didYouMean(unknown, known));
}
