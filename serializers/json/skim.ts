// Checks the syntax of JSON values without building them. Whatever is broken or unusual is left to the full parser, so
// that results and errors are the same. Each `...End` gives -1 for that.
import { isUtf8 } from "node:buffer";
import { TextCache } from "../text_cache.ts";
import { wordsAround } from "../words.ts";
import { parseJsonBytes } from "./parse.ts";

const DEEPEST = 32;
const LONGEST_NUMBER = 40;
const SAFE_DIGITS = 15;
const QUOTE = 0x22, BACKSLASH = 0x5c, COMMA = 0x2c, COLON = 0x3a, MINUS = 0x2d, DOT = 0x2e, ZERO = 0x30;
const OPEN_OBJECT = 0x7b, CLOSE_OBJECT = 0x7d, OPEN_ARRAY = 0x5b, CLOSE_ARRAY = 0x5d;

const texts = new TextCache(16);
/** The document in hand, and what its strings have held so far besides plain ASCII. */
const current = { view: wordsAround(new Uint8Array()), base: 0, sawEscape: false, sawHighByte: false };

/** Starts on a document. Gives the view that it lies in. */
export function begin(bytes: Uint8Array): DataView {
  current.base = bytes.byteOffset;
  current.sawHighByte = current.sawEscape = false;
  return current.view = wordsAround(bytes);
}

/** Whether the document's text is valid, as far as it has been read. */
export function isSoundText(bytes: Uint8Array): boolean {
  return !current.sawHighByte || isUtf8(bytes);
}

/** The end of a key that has no escape. */
export function keyEnd(bytes: Uint8Array, at: number): number {
  current.sawEscape = false;
  const end = stringEnd(bytes, at);
  return current.sawEscape ? -1 : end;
}

/** The end of a value that is wanted. */
export function wantedEnd(bytes: Uint8Array, at: number): number {
  current.sawEscape = false;
  const end = valueEnd(bytes, at, 1);
  return isSoundText(bytes) ? end : -1;
}

/** The value that {@link wantedEnd} has just found. */
export function valueAt(bytes: Uint8Array, start: number, end: number): unknown {
  if (bytes[start] === QUOTE && !current.sawEscape) {
    return texts.readFrom(current.view, current.base + start + 1, current.base + end - 1);
  }
  if (end - start <= SAFE_DIGITS && digitsEnd(bytes, start) === end) {
    let whole = 0;
    for (let at = start; at < end; at++) whole = whole * 10 + (bytes[at] - ZERO);
    return whole;
  }
  return parseJsonBytes(bytes.subarray(start, end));
}

export function skipSpace(bytes: Uint8Array, at: number): number {
  for (; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte > 0x20 || (byte !== 0x20 && byte !== 0x0a && byte !== 0x0d && byte !== 0x09)) break;
  }
  return at;
}

export function valueEnd(bytes: Uint8Array, at: number, depth: number): number {
  switch (bytes[at]) {
    case QUOTE:
      return stringEnd(bytes, at);
    case OPEN_OBJECT:
      return membersEnd(bytes, at, CLOSE_OBJECT, depth);
    case OPEN_ARRAY:
      return membersEnd(bytes, at, CLOSE_ARRAY, depth);
    case 0x74:
      return wordEnd(bytes, at, "true");
    case 0x66:
      return wordEnd(bytes, at, "false");
    case 0x6e:
      return wordEnd(bytes, at, "null");
    default:
      return numberEnd(bytes, at);
  }
}

function membersEnd(bytes: Uint8Array, at: number, close: number, depth: number): number {
  if (depth > DEEPEST) return -1;
  const first = skipSpace(bytes, at + 1);
  if (bytes[first] === close) return first + 1;
  do {
    at = skipSpace(bytes, at + 1);
    if (close === CLOSE_OBJECT) {
      at = stringEnd(bytes, at);
      if (at < 0 || bytes[at = skipSpace(bytes, at)] !== COLON) return -1;
      at = skipSpace(bytes, at + 1);
    }
    at = valueEnd(bytes, at, depth + 1);
    if (at < 0) return -1;
    at = skipSpace(bytes, at);
  } while (bytes[at] === COMMA);
  return bytes[at] === close ? at + 1 : -1;
}

function stringEnd(bytes: Uint8Array, at: number): number {
  if (bytes[at] !== QUOTE) return -1;
  const { length } = bytes;
  const { view, base } = current;
  for (at++; at < length; at++) {
    for (; at + 4 < length; at += 4) {
      const word = view.getInt32(base + at, true);
      // The high bit marks a quote, a backslash, a control character or a byte outside ASCII. The first mark is true.
      const marks = ((word ^ 0x22222222) - 0x01010101 | (word ^ 0x5c5c5c5c) - 0x01010101 | word - 0x20202020 | word) &
        0x80808080;
      if (marks === 0) continue;
      at += (31 - Math.clz32(marks & -marks)) >> 3;
      break;
    }
    const byte = bytes[at];
    if (byte === QUOTE) return at + 1;
    if (byte >= 0x80) current.sawHighByte = true;
    else if (byte >= 0x20 && byte !== BACKSLASH) continue;
    else if (byte !== BACKSLASH || !'"\\/bfnrt'.includes(String.fromCharCode(bytes[++at]))) return -1;
    else current.sawEscape = true;
  }
  return -1;
}

function wordEnd(bytes: Uint8Array, at: number, word: string): number {
  for (let index = 1; index < word.length; index++) if (bytes[at + index] !== word.charCodeAt(index)) return -1;
  return at + word.length;
}

/** An exponent is not read, so the caller meets its letter and gives up. */
function numberEnd(bytes: Uint8Array, start: number): number {
  const first = bytes[start] === MINUS ? start + 1 : start;
  let end = bytes[first] === ZERO ? first + 1 : digitsEnd(bytes, first);
  if (end === first) return -1;
  if (bytes[end] === DOT) {
    const fraction = end + 1;
    if ((end = digitsEnd(bytes, fraction)) === fraction) return -1;
  }
  return end - start > LONGEST_NUMBER ? -1 : end;
}

function digitsEnd(bytes: Uint8Array, at: number): number {
  while (at < bytes.length && bytes[at] >= ZERO && bytes[at] <= ZERO + 9) at++;
  return at;
}
