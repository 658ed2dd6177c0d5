import { decodeUtf8 } from "./text.ts";

const MAX_CACHED_LENGTH = 256;

/** Gives the same string for the same bytes, most of the time, in bounded memory. */
export class TextCache {
  readonly #texts: string[];
  readonly #shift: number;
  #last = "";

  constructor(bits: number) {
    this.#texts = new Array(2 ** bits).fill("");
    this.#shift = 32 - bits;
  }

  read(bytes: Uint8Array, start: number, end: number): string {
    const length = end - start;
    if (spells(bytes, start, length, this.#last)) return this.#last;
    let hash = 0, bits = 0;
    for (let at = start; at < end; at++) {
      hash = Math.imul(hash, 31) + bytes[at] | 0;
      bits |= bytes[at];
    }
    // Only ASCII can be compared with a string unit by unit.
    if (bits > 0x7f || length > MAX_CACHED_LENGTH) return decodeUtf8(bytes.subarray(start, end));
    const slot = Math.imul(hash, 0x9e3779b1) >>> this.#shift;
    const known = this.#texts[slot];
    if (spells(bytes, start, length, known)) return this.#last = known;
    const units = new Array<number>(length);
    for (let index = 0; index < length; index++) units[index] = bytes[start + index];
    return this.#last = this.#texts[slot] = String.fromCharCode.apply(null, units);
  }
}

function spells(bytes: Uint8Array, start: number, length: number, text: string): boolean {
  if (text.length !== length) return false;
  // From the end, where texts of one kind mostly differ.
  while (length-- > 0) if (text.charCodeAt(length) !== bytes[start + length]) return false;
  return true;
}
