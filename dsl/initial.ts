import * as Equal from "effect/Equal";
import { usageError } from "../core/errors.ts";

/** A starting value, or a function that makes one. */
export type Initial<S> = S | (() => S);

/** Makes a starting value for each key. Data is copied, so that changing it in place for one key changes no other. */
export function starter<S>(initial: Initial<S>): () => S {
  if (typeof initial === "function") return initial as () => S;
  copy(initial);
  return () => copy(initial) as S;
}

function copy(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(copy);
  if (value instanceof Map) return new Map(Array.from(value, ([key, item]) => [key, copy(item)]));
  if (value instanceof Set) return new Set(value);
  if (value instanceof Date) return new Date(value);
  if (value instanceof Uint8Array) return Uint8Array.from(value);
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null) {
    const fields = Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copy(item)]));
    return prototype === null ? Object.setPrototypeOf(fields, null) : fields;
  }
  // Effect's values, such as BigDecimal, never change.
  if (Equal.isEqual(value)) return value;
  throw usageError(
    `A starting value of class ${value.constructor?.name} cannot be copied for each key`,
    "Pass a function that makes it",
  );
}
