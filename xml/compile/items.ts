import { inspect } from "node:util";
import type { Item } from "../classes.ts";

/** What a process's step gives: an item for a queue or sink, or a line for standard output. */
export type Sent =
  | { readonly to: string; readonly item: Item }
  | { readonly to: null; readonly line: string };

export function deepCopy(item: Item): Item {
  const copy: Item = new Map();
  for (const [key, value] of item) copy.set(key, typeof value === "object" ? structuredClone(value) : value);
  return copy;
}

/** What `groupBy` groups an item by. */
export function groupOf(item: Item, key: string): string {
  const value = item.get(key) ?? null;
  return typeof value === "object" ? inspect(value, { depth: null, maxArrayLength: null }) : String(value);
}
