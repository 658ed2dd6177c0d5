import { decodeValue, encodeKey } from "./codec.ts";

/** A key in a form that a Map compares by value: primitives as they are, anything else as marked text. */
export type Slot = string | number | bigint;

const MARK = "\0";

function isMarked(slot: Slot): slot is string {
  return typeof slot === "string" && slot.charCodeAt(0) === 0;
}

export function slotOf(key: unknown): Slot {
  if (typeof key === "string") return isMarked(key) ? MARK + encodeKey(key) : key;
  return typeof key === "number" || typeof key === "bigint" ? key : MARK + encodeKey(key);
}

export function keyOf(slot: Slot): unknown {
  return isMarked(slot) ? decodeValue(slot.slice(1)) : slot;
}

/** The key as a checkpoint has it. */
export function textOf(slot: Slot): string {
  return isMarked(slot) ? slot.slice(1) : encodeKey(slot);
}

/** Reads what {@link textOf} wrote. */
export function slotFrom(text: string): Slot {
  return text[0] === "[" ? MARK + text : slotOf(decodeValue(text));
}
