import { Buffer, isUtf8 } from "node:buffer";
import { crc32 } from "node:zlib";
import { TailraceError } from "../../core/errors.ts";
import { dataError } from "../../serializers/limits.ts";
import { asUtf8, type TextOptions } from "./encoding.ts";
import { type Chunks, contentOf, inputName } from "./input.ts";

/** How much has been read. Size and CRC-32 are those of the text as UTF-8, so gzip and encodings need nothing more. */
export type TextPosition = { readonly size: number; readonly crc: number; readonly lines: number };

/** Whole lines. */
export interface TextBlock {
  /** With the line ends as they were. */
  readonly text: string;
  /** Without line ends; blank ones included. */
  readonly lines: ReadonlyArray<string>;
  /** The number of the first, counted from 1. */
  readonly firstLine: number;
  /** Just after the block. */
  readonly position: TextPosition;
}

/** The longest line, and the longest CSV row. */
export const MAX_LINE_MIB = 64;
const LF = 0x0a;
const CR = 0x0d;
const LINE_END = /\r\n?|\n/;

/** A text file in blocks of lines. To resume, it reads what lies before `from` again, and refuses it if it differs. */
export async function* textBlocks(
  path: string,
  options: TextOptions & { readonly signal: AbortSignal },
  from: TextPosition | undefined,
): AsyncIterable<TextBlock> {
  const name = inputName(path);
  const { encoding, chunks } = await asUtf8(contentOf(path, options.signal), name, options);
  let position = from ?? { size: 0, crc: 0, lines: 0 };
  const tooLong = (): TailraceError =>
    dataError(
      `Line ${position.lines + 1} of ${name} is longer than the limit of ${MAX_LINE_MIB} MiB`,
      "Put each record on a line of its own; jq -c '.[]' does that for a JSON array",
    );
  for await (const bytes of wholeLines(from ? after(from, chunks, name) : chunks, tooLong)) {
    const firstLine = position.lines + 1;
    if (!isUtf8(bytes)) throw notText(bytes, firstLine, name, encoding());
    const text = bytes.toString();
    const lines = text.split(text.includes("\r") ? LINE_END : "\n");
    if (lines.at(-1) === "") lines.pop();
    position = {
      size: position.size + bytes.length,
      crc: crc32(bytes, position.crc),
      lines: position.lines + lines.length,
    };
    yield { text, lines, firstLine, position };
  }
}

async function* wholeLines(chunks: Chunks, tooLong: () => Error): AsyncIterable<Buffer> {
  let held: Uint8Array[] = [];
  let heldBytes = 0;
  for await (const chunk of chunks) {
    const view = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    // A CR at the very end may be the first half of a CRLF.
    const cut = 1 + Math.max(view.lastIndexOf(LF), view.subarray(0, -1).lastIndexOf(CR));
    const restOfLine = cut === 0 ? chunk.length : chunk.findIndex((byte) => byte === LF || byte === CR);
    if (heldBytes + restOfLine > MAX_LINE_MIB * 2 ** 20) throw tooLong();
    if (cut > 0) {
      yield Buffer.concat([...held, chunk.subarray(0, cut)]);
      held = [];
      heldBytes = 0;
    }
    held.push(chunk.subarray(cut));
    heldBytes += chunk.length - cut;
  }
  if (heldBytes > 0) yield Buffer.concat(held);
}

async function* after(from: TextPosition, chunks: Chunks, name: string): Chunks {
  let left = from.size;
  let crc = 0;
  let last = LF;
  for await (const chunk of chunks) {
    const seen = chunk.subarray(0, left);
    if (seen.length > 0) {
      crc = crc32(seen, crc);
      left -= seen.length;
      last = seen[seen.length - 1];
    }
    if (seen.length === chunk.length) continue;
    // A last line that had no end was delivered as it stood, so it must not have grown.
    if (crc !== from.crc || (last !== LF && last !== CR)) throw changed(name);
    yield chunk.subarray(seen.length);
  }
  if (left > 0 || crc !== from.crc) throw changed(name);
}

function changed(name: string): TailraceError {
  return new TailraceError({
    kind: "checkpoint",
    problem: `${name} has changed in the part that this run has already read`,
    hint: "Put the original back, or start afresh under another run name",
  });
}

function notText(bytes: Buffer, firstLine: number, name: string, encoding: string): TailraceError {
  const index = bytes.toString("latin1").split(LINE_END).findIndex((line) => !isUtf8(Buffer.from(line, "latin1")));
  return dataError(
    `Line ${firstLine + index} of ${name} is not valid ${encoding}`,
    'Save it as UTF-8, or name its encoding, as in --encoding windows-1252 or { encoding: "windows-1252" }',
  );
}
