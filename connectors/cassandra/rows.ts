import type { Buffer } from "node:buffer";
import type { CqlRow, CqlValue } from "../../core/cql.ts";

/** Decodes the cell that lies at `start` in a frame. */
export type CellReader = (frame: Buffer, start: number, length: number) => CqlValue;

/** Makes a reader for one column of one page, by the protocol's type code. Other types are left to the driver. */
export function cellReaderFor(typeCode: number): CellReader | undefined {
  switch (typeCode) {
    case 0x02:
      return readLong;
    case 0x09:
      return (frame, start, length) => length === 0 ? null : int32At(frame, start);
    case 0x03: // blob
    case 0x0c: // uuid
    case 0x0f: // timeuuid
      return bytesReader();
    case 0x0a:
    case 0x0d:
      return textReader();
  }
}

/** Decodes the rows of a result frame, from the row count at `offset` on. */
export function readRows(frame: Buffer, offset: number, readers: ReadonlyArray<CellReader>): CqlRow[] {
  const rows: CqlRow[] = [];
  // Rows are copies, for the reason given in core/stored_event.ts.
  const blank = readers.map((): CqlValue => null);
  let at = offset + 4;
  for (let left = int32At(frame, offset); left > 0; left--) {
    const row = blank.slice();
    for (let column = 0; column < readers.length; column++) {
      const length = int32At(frame, at);
      const start = at + 4;
      at = length < 0 ? start : start + length;
      if (at > frame.length) throw new RangeError("A result ends in the middle of a row");
      row[column] = length < 0 ? null : readers[column](frame, start, length);
    }
    rows.push(row);
  }
  return rows;
}

/** A whole number as a `number` if that is exact. */
export function narrowed(wide: bigint): number | bigint {
  return Number.isSafeInteger(Number(wide)) ? Number(wide) : wide;
}

function int32At(frame: Uint8Array, at: number): number {
  return frame[at] << 24 | frame[at + 1] << 16 | frame[at + 2] << 8 | frame[at + 3];
}

function readLong(frame: Buffer, start: number, length: number): CqlValue {
  if (length === 0) return null;
  const high = int32At(frame, start);
  const low = int32At(frame, start + 4);
  return high === 0 && low >= 0 ? low : narrowed(frame.readBigInt64BE(start));
}

function bytesReader(): CellReader {
  let memory: ArrayBufferLike | undefined;
  let base = 0;
  return (frame, start, length) => {
    if (memory === undefined) [memory, base] = [frame.buffer, frame.byteOffset];
    return new Uint8Array(memory, base + start, length);
  };
}

/** Ids, manifests and writers repeat from row to row, and comparing bytes is cheaper than making a string. */
function textReader(): CellReader {
  let text = "";
  let lastStart = 0;
  let lastLength = 0;
  return (frame, start, length) => {
    if (length === lastLength) {
      let index = length - 1;
      while (index >= 0 && frame[start + index] === frame[lastStart + index]) index--;
      if (index < 0) return text;
    }
    lastStart = start;
    lastLength = length;
    return text = frame.toString("utf8", start, start + length);
  };
}
