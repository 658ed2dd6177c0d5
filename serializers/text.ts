import { Buffer, isUtf8 } from "node:buffer";
import { dataError, errorAt } from "./limits.ts";

const encoder = new TextEncoder();

/** UTF-8 as text, with a leading BOM kept. `base` is where the bytes lie in their payload, for the error. */
export function decodeUtf8(bytes: Uint8Array, base = 0): string {
  // On Deno this is faster than a strict TextDecoder. It marks faults with U+FFFD, which valid text rarely holds.
  const text = asBuffer(bytes).toString();
  if (!text.includes("\ufffd") || isUtf8(bytes)) return text;
  throw errorAt(base + firstInvalidByte(bytes), "Invalid UTF-8");
}

function asBuffer(bytes: Uint8Array): Buffer {
  return bytes instanceof Buffer ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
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
  return asBuffer(bytes).toString("base64");
}
