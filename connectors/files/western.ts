// Spreadsheets on Windows save text in the system's code page, and nothing in the file says so.
import { Buffer, isAscii, isUtf8 } from "node:buffer";
import type { Chunks } from "./input.ts";

const LONGEST_CHARACTER = 4;
/** Bytes that Windows-1252 lacks, a word of another script, or the commonest characters of UTF-8. */
const UNLIKELY = /[\x81\x8d\x8f\x90\x9d]|[\xc0-\xff]{5}|[\xc2\xc3][\x80-\xbf]|\xe2[\x80\x82][\x80-\xbf]/;

/** What {@link utf8OrWestern} tells its caller. */
export interface Guess {
  /** Called before the first text that is read as Windows-1252. */
  readonly chosen: () => void;
  /** Put in the place of text that Windows-1252 is unlikely to have. Nothing follows it. */
  readonly invalid: Uint8Array;
}

/** Text as UTF-8. It is taken for Windows-1252 if its first character beyond ASCII is not UTF-8. */
export async function* utf8OrWestern(chunks: Chunks, guess: Guess): Chunks {
  let convert: ((bytes: Buffer) => Uint8Array[]) | undefined;
  let held = Buffer.alloc(0);
  for await (const chunk of chunks) {
    let bytes = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    if (convert === undefined) {
      if (held.length > 0) bytes = Buffer.concat([held, bytes]);
      const start = isAscii(bytes) ? bytes.length : bytes.findIndex((byte) => byte >= 0x80);
      yield bytes.subarray(0, start);
      bytes = bytes.subarray(start);
      const isUnicode = startsAsUtf8(bytes);
      if (!isUnicode && bytes.length < LONGEST_CHARACTER && bytes.every((byte) => byte >= 0x80)) {
        held = Buffer.from(bytes);
        continue;
      }
      convert = isUnicode ? (same) => [same] : western(guess);
    }
    for (const piece of convert(bytes)) {
      yield piece;
      if (piece === guess.invalid) return;
    }
  }
  if (convert === undefined && held.length > 0) yield* western(guess)(held);
}

function startsAsUtf8(bytes: Buffer): boolean {
  return bytes.length > 0 && [2, 3, LONGEST_CHARACTER].some((length) => isUtf8(bytes.subarray(0, length)));
}

function western({ chosen, invalid }: Guess): (bytes: Buffer) => Uint8Array[] {
  chosen();
  const decoder = new TextDecoder("windows-1252");
  let before = "";
  return (bytes) => {
    const seen = before + bytes.toString("latin1");
    const fault = seen.search(UNLIKELY);
    const good = fault < 0 ? bytes : bytes.subarray(0, Math.max(0, fault - before.length));
    before = seen.slice(-LONGEST_CHARACTER);
    return [Buffer.from(decoder.decode(good, { stream: true })), ...fault < 0 ? [] : [invalid]];
  };
}
