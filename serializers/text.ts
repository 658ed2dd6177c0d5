import { Buffer } from "node:buffer";
import { dataError, errorAt } from "./limits.ts";

const strict = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const encoder = new TextEncoder();

/** UTF-8 as text, with a leading BOM kept. `base` is where the bytes lie in their payload, for the error. */
export function decodeUtf8(bytes: Uint8Array, base = 0): string {
  try {
    return strict.decode(bytes);
  } catch {
    throw errorAt(base + firstInvalidByte(bytes), "Invalid UTF-8");
  }
}

function firstInvalidByte(bytes: Uint8Array): number {
  const repaired = encoder.encode(new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes));
  let offset = 0;
  while (offset < bytes.length && bytes[offset] === repaired[offset]) offset++;
  // A broken sequence can begin with the same bytes as its replacement character.
  while (offset > 0 && (repaired[offset] & 0xc0) === 0x80) offset--;
  return offset;
}

/** Refuses text that UTF-8 cannot hold, which an encoder would change in silence. */
export function wellFormed(text: string): string {
  if (text.isWellFormed()) return text;
  throw dataError("The text holds half of a surrogate pair, which UTF-8 cannot store", "Repair it with toWellFormed()");
}

/** Text as UTF-8. */
export function encodeUtf8(text: string): Uint8Array {
  return encoder.encode(wellFormed(text));
}

/** Bytes as base64 text. */
export function base64(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("base64");
}
