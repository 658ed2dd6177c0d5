import type { ByteReader } from "../byte_reader.ts";
import { type Declaration, Flag, Tag } from "./model.ts";
import { readText, WIDTHS } from "./scalars.ts";

export const FIRST_HANDLE = 0x7e0000;

/** A declaration with the bytes that it was read from. */
interface Known {
  readonly declaration: Declaration;
  readonly length: number;
  /** The bytes, four at a time. The last word ends with the last byte. */
  readonly words: Int32Array;
  /** The field types that it spells out, each of which takes a handle. */
  readonly strings: ReadonlyArray<string>;
  /** The highest handle by which it names a field type. */
  readonly lastHandle: number;
}

// Descriptors are most of a payload and the same in each event, so they are compared rather than parsed again.
const known = new Map<number, Known[]>();
const MAX_KNOWN_BYTES = 1024 * 1024;
const MAX_VARIANTS = 16;
let knownBytes = 0;

/** Reads a descriptor from its name to its last field, and adds the strings among its field types to `handles`. */
export function readDeclaration(reader: ByteReader, handles: unknown[]): Declaration {
  const { view, at: start } = reader;
  reader.need(2);
  const nameLength = view.getUint16(start);
  reader.need(nameLength + 13);
  // The end of the name, and half of the serialVersionUID.
  const key = (view.getInt32(start + Math.max(nameLength - 2, 0)) ^ view.getInt32(start + nameLength + 6) ^
    nameLength << 8) >> 1;
  const variants = known.get(key) ?? [];
  let found: Known | undefined;
  for (let index = 0; index < variants.length && found === undefined; index++) {
    if (startsWith(reader, variants[index])) found = variants[index];
  }
  if (found === undefined) remember(key, found = parse(reader));
  else reader.at += found.length;
  for (let index = 0; index < found.strings.length; index++) handles.push(found.strings[index]);
  if (found.lastHandle >= handles.length) reader.fail("a field's type refers to nothing", start);
  return found.declaration;
}

function startsWith({ view, bytes, at }: ByteReader, { words, length }: Known): boolean {
  if (at + length > bytes.length) return false;
  const last = words.length - 1;
  for (let index = 0; index < last; index++) if (view.getInt32(at + index * 4, true) !== words[index]) return false;
  return view.getInt32(at + length - 4, true) === words[last];
}

function remember(key: number, entry: Known): void {
  if (entry.length > MAX_KNOWN_BYTES) return;
  if ((knownBytes += entry.length) > MAX_KNOWN_BYTES) {
    known.clear();
    knownBytes = entry.length;
  }
  known.set(key, [entry, ...known.get(key)?.slice(0, MAX_VARIANTS - 1) ?? []]);
}

function parse(reader: ByteReader): Known {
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
  const length = reader.at - start;
  const words = new Int32Array(Math.ceil(length / 4))
    .map((_, index) => reader.view.getInt32(start + Math.min(index * 4, length - 4), true));
  return { declaration: { name, flags, fieldNames, fieldTypes, built: undefined }, length, words, strings, lastHandle };
}
