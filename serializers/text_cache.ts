import { decodeUtf8 } from "./text.ts";
import { wordsAround } from "./words.ts";

const MAX_CACHED_LENGTH = 256;
const WORD = 4;

/** Gives the same string for the same bytes, most of the time, in bounded memory. */
export class TextCache {
  readonly #texts: string[];
  readonly #shift: number;
  #bytes: Uint8Array | undefined;
  #view!: DataView;
  #base = 0;
  #last = "";
  /** The bytes of the last text. Its last word overlaps the one before. */
  readonly #lastWords = new Int32Array(MAX_CACHED_LENGTH / WORD + 1);

  constructor(bits: number) {
    this.#texts = new Array(2 ** bits).fill("");
    this.#shift = 32 - bits;
  }

  read(bytes: Uint8Array, start: number, end: number): string {
    if (bytes !== this.#bytes) [this.#bytes, this.#view, this.#base] = [bytes, wordsAround(bytes), bytes.byteOffset];
    return this.readFrom(this.#view, this.#base + start, this.#base + end);
  }

  readFrom(view: DataView, start: number, end: number): string {
    const length = end - start;
    if (length < WORD || length > MAX_CACHED_LENGTH) return this.#uncached(view, start, length);
    const words = this.#lastWords;
    const count = (length - 1) >> 2;
    let index = 0;
    if (length === this.#last.length && view.getInt32(end - WORD, true) === words[count]) {
      while (index < count && view.getInt32(start + index * WORD, true) === words[index]) index++;
      if (index === count) return this.#last;
    }
    let bits = words[count] = view.getInt32(end - WORD, true);
    let hash = bits;
    for (index = 0; index < count; index++) {
      bits |= words[index] = view.getInt32(start + index * WORD, true);
      hash = Math.imul(hash ^ hash >>> 15, 0x85ebca6b) + words[index] | 0;
    }
    this.#last = "";
    // Only ASCII can be compared with a string unit by unit.
    if (bits & 0x80808080) return this.#uncached(view, start, length);
    const slot = Math.imul(hash ^ hash >>> 15, 0x9e3779b1) >>> this.#shift;
    if (!spells(view, start, length, this.#texts[slot])) this.#texts[slot] = ascii(view, start, length);
    return this.#last = this.#texts[slot];
  }

  #uncached(view: DataView, start: number, length: number): string {
    let bits = length < WORD ? 0 : 0x80;
    for (let index = 0; index < length && bits < 0x80; index++) bits |= view.getUint8(start + index);
    return bits < 0x80 ? ascii(view, start, length) : decodeUtf8(new Uint8Array(view.buffer, start, length));
  }
}

function ascii(view: DataView, start: number, length: number): string {
  const units = new Array<number>(length);
  for (let index = 0; index < length; index++) units[index] = view.getUint8(start + index);
  return String.fromCharCode.apply(null, units);
}

function spells(view: DataView, start: number, length: number, text: string): boolean {
  if (text.length !== length) return false;
  // From the end, where texts of one kind mostly differ.
  while (length-- > 0) if (text.charCodeAt(length) !== view.getUint8(start + length)) return false;
  return true;
}
