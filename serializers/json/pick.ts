import { isUtf8 } from "node:buffer";
import { TextCache } from "../text_cache.ts";
import { parseJsonBytes } from "./parse.ts";

// Builds only the wanted fields of a JSON object, and checks the syntax of the rest. Whatever is broken or unusual is
// left to the full parser, so that results and errors are the same. Each `...End` gives -1 for that.

const DEEPEST = 32;
const LONGEST_NUMBER = 40;
const SAFE_DIGITS = 15;
const QUOTE = 0x22, BACKSLASH = 0x5c, COMMA = 0x2c, COLON = 0x3a, MINUS = 0x2d, DOT = 0x2e, ZERO = 0x30;
const OPEN_OBJECT = 0x7b, CLOSE_OBJECT = 0x7d, OPEN_ARRAY = 0x5b, CLOSE_ARRAY = 0x5d;

const isPlain = Uint8Array.from(
  { length: 256 },
  (_, b) => b >= 0x20 && b < 0x80 && b !== QUOTE && b !== BACKSLASH ? 1 : 0,
);
const texts = new TextCache(16);
/** What the strings read so far held besides plain ASCII. */
let sawEscape = false;
let sawHighByte = false;

/** The named fields of the object that the bytes hold, or `undefined` if only the full parser can tell. */
export function pickFields(bytes: Uint8Array, names: ReadonlyArray<string>): Record<string, unknown> | undefined {
  let at = skipSpace(bytes, 0);
  if (bytes[at] !== OPEN_OBJECT) return undefined;
  const picked: Record<string, unknown> = {};
  sawHighByte = false;
  do {
    const keyStart = skipSpace(bytes, at + 1);
    sawEscape = false;
    const keyEnd = stringEnd(bytes, keyStart);
    if (keyEnd < 0 || sawEscape || bytes[at = skipSpace(bytes, keyEnd)] !== COLON) return undefined;
    const start = skipSpace(bytes, at + 1);
    const end = valueEnd(bytes, start, 1);
    if (end < 0) return undefined;
    const name = nameAt(bytes, keyStart + 1, keyEnd - 1, names);
    if (name !== undefined) {
      if (sawHighByte && !isUtf8(bytes)) return undefined;
      picked[name] = valueAt(bytes, start, end);
    }
    at = skipSpace(bytes, end);
  } while (bytes[at] === COMMA);
  const whole = bytes[at] === CLOSE_OBJECT && skipSpace(bytes, at + 1) === bytes.length;
  return whole && (!sawHighByte || isUtf8(bytes)) ? picked : undefined;
}

/** The names are ASCII. */
function nameAt(bytes: Uint8Array, start: number, end: number, names: ReadonlyArray<string>): string | undefined {
  for (const name of names) {
    if (name.length !== end - start) continue;
    let same = 0;
    while (same < name.length && name.charCodeAt(same) === bytes[start + same]) same++;
    if (same === name.length) return name;
  }
}

function valueAt(bytes: Uint8Array, start: number, end: number): unknown {
  if (bytes[start] === QUOTE && !sawEscape) return texts.read(bytes, start + 1, end - 1);
  if (end - start <= SAFE_DIGITS && digitsEnd(bytes, start) === end) {
    let whole = 0;
    for (let at = start; at < end; at++) whole = whole * 10 + (bytes[at] - ZERO);
    return whole;
  }
  return parseJsonBytes(bytes.subarray(start, end));
}

function skipSpace(bytes: Uint8Array, at: number): number {
  for (; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte > 0x20 || (byte !== 0x20 && byte !== 0x0a && byte !== 0x0d && byte !== 0x09)) break;
  }
  return at;
}

function valueEnd(bytes: Uint8Array, at: number, depth: number): number {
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
  for (at++; at < length; at++) {
    const byte = bytes[at];
    if (isPlain[byte] === 1) continue;
    if (byte === QUOTE) return at + 1;
    if (byte >= 0x80) sawHighByte = true;
    else if (byte !== BACKSLASH || !'"\\/bfnrt'.includes(String.fromCharCode(bytes[++at]))) return -1;
    else sawEscape = true;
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
