import { type Declaration, Flag, Tag } from "./model.ts";
import { readText, WIDTHS } from "./scalars.ts";
import type { StreamReader } from "./stream_reader.ts";

export const FIRST_HANDLE = 0x7e0000;

/** A declaration with the bytes that it was read from. */
interface Known {
  readonly declaration: Declaration;
  readonly bytes: Uint8Array;
  /** Its whole words, for each of the four offsets at which the first of them can begin. */
  readonly words: ReadonlyArray<Int32Array>;
  /** The field types that it spells out, each of which takes a handle. */
  readonly strings: ReadonlyArray<string>;
  /** The highest handle by which it names a field type. */
  readonly lastHandle: number;
}

// Descriptors are most of a payload and the same in each event, so they are compared rather than parsed again.
const BUCKET_BITS = 11;
const known: Array<ReadonlyArray<Known>> = new Array(2 ** BUCKET_BITS).fill([]);
const MAX_KNOWN_BYTES = 1024 * 1024;
const MAX_VARIANTS = 16;
let knownBytes = 0;

/** Reads a descriptor from its name to its last field, and adds the strings among its field types to `handles`. */
export function readDeclaration(reader: StreamReader, handles: unknown[]): Declaration {
  const { bytes, at: start } = reader;
  const nameLength = bytes[start] << 8 | bytes[start + 1];
  reader.need(nameLength + 13);
  // The end of the name, and half of the serialVersionUID.
  const mark = reader.intAt(start + Math.max(nameLength - 2, 0)) ^ reader.intAt(start + nameLength + 6);
  const key = Math.imul(mark + nameLength, 0x9e3779b1) >>> 32 - BUCKET_BITS;
  const variants = known[key];
  let found: Known | undefined;
  for (let index = 0; index < variants.length && found === undefined; index++) {
    if (startsWith(reader, variants[index])) found = variants[index];
  }
  if (found === undefined) remember(key, found = parse(reader));
  else reader.at += found.bytes.length;
  for (let index = 0; index < found.strings.length; index++) handles.push(found.strings[index]);
  if (found.lastHandle >= handles.length) reader.fail("a field's type refers to nothing", start);
  return found.declaration;
}

function startsWith(reader: StreamReader, { bytes, words }: Known): boolean {
  const { at, bytes: actualBytes, words: actualWords } = reader;
  const last = bytes.length - 1;
  if (at + last >= actualBytes.length) return false;
  const expected = words[-at & 3];
  const first = at + 3 >>> 2;
  let differences = 0;
  for (let index = 0; index < expected.length; index++) differences |= actualWords[first + index] ^ expected[index];
  for (let edge = 0; edge < 3; edge++) {
    differences |= actualBytes[at + edge] ^ bytes[edge] | actualBytes[at + last - edge] ^ bytes[last - edge];
  }
  return differences === 0;
}

function remember(key: number, entry: Known): void {
  if (entry.bytes.length > MAX_KNOWN_BYTES) return;
  if ((knownBytes += entry.bytes.length) > MAX_KNOWN_BYTES) {
    known.fill([]);
    knownBytes = entry.bytes.length;
  }
  known[key] = [entry, ...known[key].slice(0, MAX_VARIANTS - 1)];
}

function parse(reader: StreamReader): Known {
  const start = reader.at;
  const name = readText(reader, reader.unsigned(2));
  reader.skip(8);
  const flags = reader.byte();
  if (flags > 31 || (flags & Flag.serializable && flags & Flag.externalizable)) {
    reader.fail("a class has impossible flags", reader.at - 1);
  }
  const fieldNames: string[] = [];
  const strings: string[] = [];
  let fieldTypes = "";
  let lastHandle = -1;
  for (let left = reader.unsigned(2); left > 0; left--) {
    const type = String.fromCharCode(reader.byte());
    if (!WIDTHS.has(type)) reader.fail("a field has an unknown type", reader.at - 1);
    fieldTypes += type;
    fieldNames.push(readText(reader, reader.unsigned(2)));
    if (type !== "L" && type !== "[") continue;
    const tag = reader.byte();
    if (tag === Tag.string) strings.push(readText(reader, reader.unsigned(2)));
    else if (tag === Tag.reference) lastHandle = Math.max(lastHandle, (reader.unsigned(4) - FIRST_HANDLE) >>> 0);
    else reader.fail("a field's type is not text", reader.at - 1);
  }
  if (new Set(fieldNames).size < fieldNames.length) reader.fail("a class has two fields of one name", start);
  const bytes = new Uint8Array(reader.bytes.subarray(start, reader.at));
  const words = [0, 1, 2, 3].map((skip) => new Int32Array(bytes.buffer.slice(skip), 0, bytes.length - skip >> 2));
  return { declaration: { name, flags, fieldNames, fieldTypes, built: undefined }, bytes, words, strings, lastHandle };
}
