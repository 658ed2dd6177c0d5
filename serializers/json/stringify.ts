import { formatDecimal } from "../numbers.ts";
import { type Leaf, toPlain } from "../plain.ts";
import { base64 } from "../text.ts";

const { rawJSON } = JSON as unknown as { rawJSON: (text: string) => unknown };

/**
 * A value as one line of JSON with no digit lost. Wide numbers are bare, bytes are base64 text, NaN and the infinities
 * are text, a Map is an object and a Set an array. The stored bytes of event envelopes are left out.
 */
export function stringifyJson(value: unknown): string {
  return JSON.stringify(toPlain(value, jsonForm) ?? null);
}

function jsonForm(leaf: Leaf): unknown {
  if (typeof leaf === "number") return Number.isFinite(leaf) ? leaf : String(leaf);
  if (typeof leaf === "bigint") return rawJSON(String(leaf));
  return leaf instanceof Uint8Array ? base64(leaf) : rawJSON(formatDecimal(leaf));
}
