import { MAX_DEPTH } from "../limits.ts";
import { isDecimalText } from "../numbers.ts";
import { decodeUtf8 } from "../text.ts";
import { parseExactly } from "./exact_parser.ts";

const encoder = new TextEncoder();
const scratch = new Uint8Array(64 * 1024);

/** Parses JSON with no digit lost: a number is a `number` if that prints back the same, else a bigint or BigDecimal. */
export function parseJson(text: string): unknown {
  if (text.length * 3 <= scratch.length) return parse(text, scratch, encoder.encodeInto(text, scratch).written);
  const bytes = encoder.encode(text);
  return parse(text, bytes, bytes.length);
}

/** {@link parseJson} for UTF-8 bytes. Invalid UTF-8 is an error. */
export function parseJsonBytes(bytes: Uint8Array): unknown {
  return parse(decodeUtf8(bytes), bytes, bytes.length);
}

/** Takes the document in both forms, because bytes are much faster to scan than text. */
function parse(text: string, bytes: Uint8Array, length: number): unknown {
  if (mayHoldWideNumber(bytes, length) || (length > 2 * MAX_DEPTH && nestsTooDeep(bytes, length))) {
    return parseExactly(text);
  }
  try {
    return JSON.parse(text);
  } catch {
    // Gives the same message, with an offset, on every runtime; it also accepts a BOM.
    return parseExactly(text);
  }
}

const IN_NUMBER = 1;
const BEFORE_VALUE = 2;
const classes = new Uint8Array(256);
for (const char of "0123456789.eE+-") classes[char.charCodeAt(0)] = IN_NUMBER;
for (const char of ":,[ \t\r\n") classes[char.charCodeAt(0)] = BEFORE_VALUE;

/** The shortest number that a double cannot hold, such as `1e400`. So only every fifth character needs a look. */
const SHORTEST_WIDE = 5;
/** A double keeps any 15 digits, unless the exponent takes them out of its range. */
const SAFE_LENGTH = 15;

/** Never misses a wide number. One inside a string is a false alarm, which costs only time. */
function mayHoldWideNumber(bytes: Uint8Array, length: number): boolean {
  for (let end = SHORTEST_WIDE - 1; end < length; end += SHORTEST_WIDE) {
    if (classes[bytes[end]] !== IN_NUMBER) continue;
    let start = end;
    while (start > 0 && classes[bytes[start - 1]] === IN_NUMBER) start--;
    if (start > 0 && classes[bytes[start - 1]] !== BEFORE_VALUE) {
      // Skipping the rest of a long run keeps the scan linear.
      if (end - start > SAFE_LENGTH) { while (end < length && classes[bytes[end]] === IN_NUMBER) end++; }
      continue;
    }
    let hasExponent = false;
    for (end = start; end < length && classes[bytes[end]] === IN_NUMBER; end++) {
      if (bytes[end] > 0x39) hasExponent = true;
    }
    if (end - start <= SAFE_LENGTH && !hasExponent) continue;
    const token = decodeUtf8(bytes.subarray(start, end));
    if (String(Number(token)) !== token && isDecimalText(token)) return true;
  }
  return false;
}

function nestsTooDeep(bytes: Uint8Array, length: number): boolean {
  let depth = 0;
  let inString = false;
  for (let index = 0; index < length; index++) {
    const code = bytes[index];
    if (code === 0x22) inString = !inString;
    else if (inString) index += code === 0x5c ? 1 : 0;
    else if (code === 0x5d || code === 0x7d) depth--;
    else if ((code === 0x5b || code === 0x7b) && ++depth > MAX_DEPTH) return true;
  }
  return false;
}
