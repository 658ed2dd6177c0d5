import { usageError } from "../core/errors.ts";
import type { StepOptions } from "./step.ts";

/** A step's name and error policy, from the user's options. */
export function named(operator: string, options: StepOptions | undefined): StepOptions & { readonly name: string } {
  return { name: options?.name ?? operator, onError: options?.onError };
}

/** Refuses anything but a whole number from `least` up. */
export function wholeNumber(what: string, value: number, least: number): number {
  if (Number.isSafeInteger(value) && value >= least) return value;
  throw usageError(`${what} cannot be ${String(value)}`, `Use a whole number from ${least} up`);
}
