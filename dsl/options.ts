import { usageError } from "../core/errors.ts";
import { refuseUnknownOptions } from "../core/options.ts";
import type { StepOptions } from "./step.ts";

/** A step's name and error policy, from the user's options. `own` are the other options that the operator has. */
export function named(
  operator: string,
  options: StepOptions = {},
  own: ReadonlyArray<string> = [],
): StepOptions & { readonly name: string } {
  refuseUnknownOptions(operator, options, [...own, "name", "onError"]);
  return { name: options.name ?? operator, onError: options.onError };
}

/** Refuses anything but a whole number from `least` up. */
export function wholeNumber(what: string, value: number, least: number): number {
  if (Number.isSafeInteger(value) && value >= least) return value;
  throw usageError(`${what} cannot be ${String(value)}`, `Use a whole number from ${least} up`);
}
