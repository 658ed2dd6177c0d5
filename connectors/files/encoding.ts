import { Buffer } from "node:buffer";
import { usageError } from "../../core/errors.ts";
import { dataError } from "../../serializers/limits.ts";
import { type Chunks, peek } from "./input.ts";
import { utf8OrWestern } from "./western.ts";

const MARKS = [["efbbbf", "utf-8"], ["fffe", "utf-16le"], ["feff", "utf-16be"]] as const;

const FOREIGN = [
  [/^(fffe0000|0000feff|..000000|000000(?!00))/, "UTF-32 text", "Save it as UTF-8"],
  [/^504b0304/, "a ZIP archive or a workbook", "Unpack it, or save it as text"],
  [/^53514c69746520666f726d6174/, "a SQLite database", "Write sqlite: before its path"],
] as const;

/** Never part of UTF-8, so it carries a fault to the reader of lines, which knows the line. */
const INVALID = Uint8Array.of(0xff, 0x0a);

/** The standard name of an encoding. */
export function encodingNamed(label: string): string {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    throw usageError(`Unknown encoding "${label}"`, "Give a name such as utf-8, utf-16le, windows-1252 or shift_jis");
  }
}

/** How text without a byte-order mark is read. */
export interface TextOptions {
  /** Such as `shift_jis`. Default: UTF-8 or UTF-16, whichever it is. */
  readonly encoding?: string;
  /** With this, text that is neither may be taken for Windows-1252. It is told so. */
  readonly onGuess?: (warning: string) => void;
}

/** Text as UTF-8 without a byte-order mark, and what it has been read as so far. A mark counts for most. */
export async function asUtf8(
  content: Chunks,
  name: string,
  { encoding: given, onGuess }: TextOptions,
): Promise<{ encoding: () => string; chunks: Chunks }> {
  const { head, chunks } = await peek(content, 4);
  const start = head.toString("hex", 0, 16);
  for (const [pattern, what, hint] of FOREIGN) if (pattern.test(start)) throw dataError(`${name} is ${what}`, hint);
  const [mark = "", encoding = given ?? unmarked(head)] = MARKS.find(([hex]) => start.startsWith(hex)) ?? [];
  const text = skipping(mark.length / 2, chunks);
  let readAs = encoding.toUpperCase();
  const read = (chunks: Chunks) => ({ encoding: () => readAs, chunks });
  if (encoding !== "utf-8") return read(transcoded(text, encoding));
  if (mark !== "" || given !== undefined || onGuess === undefined) return read(text);
  const chosen = (): void => {
    readAs = "Windows-1252, which the file seemed to be";
    onGuess(`${name} is not UTF-8, and is read as Windows-1252. If that is wrong, name its encoding`);
  };
  return read(utf8OrWestern(text, { chosen, invalid: INVALID }));
}

/** In UTF-16, one byte of every ASCII character is zero, and other text has no zero bytes. */
function unmarked(head: Uint8Array): string {
  const sample = head.subarray(0, 1024);
  const zeros = [0, 0];
  sample.forEach((byte, index) => zeros[index % 2] += Number(byte === 0));
  const [even, odd] = zeros;
  if (Math.abs(even - odd) * 16 <= sample.length) return "utf-8";
  return odd > even ? "utf-16le" : "utf-16be";
}

async function* skipping(count: number, chunks: Chunks): Chunks {
  for await (const chunk of chunks) {
    yield chunk.subarray(count);
    count = 0;
  }
}

async function* transcoded(chunks: Chunks, encoding: string): Chunks {
  const strict = new TextDecoder(encoding, { fatal: true });
  // Only this one can tell how far the text was good.
  const lenient = new TextDecoder(encoding);
  for await (const chunk of ending(chunks)) {
    const options = { stream: chunk !== undefined };
    const text = lenient.decode(chunk, options);
    try {
      strict.decode(chunk, options);
    } catch {
      yield Buffer.concat([Buffer.from(text.split("\ufffd", 1)[0]), INVALID]);
      return;
    }
    yield Buffer.from(text);
  }
}

async function* ending(chunks: Chunks): AsyncIterable<Uint8Array | undefined> {
  yield* chunks;
  yield undefined;
}
