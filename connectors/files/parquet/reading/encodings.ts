import type { DecodedArray, SchemaElement } from "hyparquet";
import { deltaBinaryUnpack, deltaByteArray, deltaLengthByteArray } from "hyparquet/src/delta.js";
import { byteStreamSplit } from "hyparquet/src/encoding.js";
import { readPlain } from "hyparquet/src/plain.js";
import { readVarInt } from "hyparquet/src/thrift.js";
import { dataError } from "../../../../serializers/limits.ts";
import { viewOf } from "../../../../serializers/values.ts";

/** The stored values of a page, nulls left out. */
export function decodeValues(bytes: Uint8Array, encoding: string, count: number, element: SchemaElement): DecodedArray {
  if (count === 0) return [];
  const { type, type_length: length } = element as Required<SchemaElement>;
  const reader = { view: viewOf(bytes), offset: 0 };
  let values: DecodedArray;
  if (encoding === "PLAIN" || encoding === "BYTE_STREAM_SPLIT") {
    if (count * (type === "BOOLEAN" ? 1 / 8 : type === "FIXED_LEN_BYTE_ARRAY" ? length : 4) > bytes.length) {
      throw new Error("a page claims more values than it holds");
    }
    values = encoding === "PLAIN"
      ? readPlain(reader, type, count, length)
      : byteStreamSplit(reader, count, type, length);
  } else if (encoding === "RLE" && type === "BOOLEAN") {
    values = Array.from(decodeRuns(bytes.subarray(4), 1, new Uint8Array(count)), (bit) => bit === 1);
  } else if (encoding === "DELTA_BINARY_PACKED" && (type === "INT32" || type === "INT64")) {
    deltaBinaryUnpack(reader, count, values = type === "INT32" ? new Int32Array(count) : new BigInt64Array(count));
  } else if (encoding === "DELTA_LENGTH_BYTE_ARRAY" && type === "BYTE_ARRAY") {
    deltaLengthByteArray(reader, count, values = new Array(count));
  } else if (encoding === "DELTA_BYTE_ARRAY" && type.endsWith("BYTE_ARRAY")) {
    deltaByteArray(reader, count, values = new Array(count));
  } else {
    throw dataError(
      `the encoding ${encoding ?? "of a page"} is not supported for ${type}`,
      "If the file is not damaged, write it again with the default encodings",
    );
  }
  // Writers may leave out the padding after the last packed integer.
  if (reader.offset > bytes.length && encoding !== "DELTA_BINARY_PACKED") throw new Error("a value overruns its page");
  return values;
}

/**
 * Fills `output` from Parquet's mix of repeated and bit-packed runs. The library's decoder believes the length of a
 * run, so that one damaged byte can exhaust the memory.
 */
export function decodeRuns<Output extends Uint8Array | Uint32Array>(
  bytes: Uint8Array,
  width: number,
  output: Output,
): Output {
  if (width === 0) return output;
  if (!(width <= 32)) throw new Error("a page has an impossible bit width");
  const reader = { view: viewOf(bytes), offset: 0 };
  for (let filled = 0; filled < output.length;) {
    const header = readVarInt(reader) >>> 0;
    const packed = (header & 1) === 1;
    const end = Math.min(output.length, filled + (header >>> 1) * (packed ? 8 : 1));
    if (reader.offset + (packed ? end - filled : 1) * width / 8 > bytes.length) {
      throw new Error("a run overruns its page");
    }
    if (packed) {
      for (let bit = 0; filled < end; bit += width) {
        output[filled++] = bitsAt(bytes, reader.offset + (bit >>> 3), bit & 7, width);
      }
    } else {
      output.fill(bitsAt(bytes, reader.offset, 0, width), filled, end);
      filled = end;
    }
    reader.offset += packed ? (header >>> 1) * width : Math.ceil(width / 8);
  }
  return output;
}

function bitsAt(bytes: Uint8Array, offset: number, shift: number, width: number): number {
  let value = bytes[offset] >>> shift;
  for (let have = 8 - shift; have < width; have += 8) value |= bytes[++offset] << have;
  return value & (-1 >>> (32 - width));
}
