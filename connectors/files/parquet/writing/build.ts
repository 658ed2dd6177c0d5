import { Buffer } from "node:buffer";
import { setImmediate } from "node:timers/promises";
import { gzipSync, zstdCompressSync } from "node:zlib";
import { ByteWriter, ParquetWriter } from "hyparquet-writer";
import { type Cell, storedAs } from "./cells.ts";
import type { ColumnType } from "./types.ts";

/** How the pages of a file are compressed. */
export type Compression = "snappy" | "zstd" | "gzip" | "none";

type SchemaElement = ParquetWriter["schema"][number];

const CODECS = { snappy: "SNAPPY", zstd: "ZSTD", gzip: "GZIP", none: "UNCOMPRESSED" } as const;

// A row group is held in memory, and ends at the first of these limits.
const GROUP_ROWS = 100_000;
const GROUP_CELLS = 2_000_000;
const GROUP_LENGTH = 24 * 1024 * 1024;

const SAMPLE_ROWS = 10_000;

/** Parquet's readers refuse a file without a column. */
const PLACEHOLDER: [string, ColumnType] = ["value", { kind: "text", precision: 0, scale: 0 }];

/** The bytes of a Parquet file, piece by piece; each is valid until the next. They depend only on the rows. */
export async function* buildParquet(
  frames: Iterable<{ toString(): string }>,
  columns: ReadonlyMap<string, ColumnType>,
  compression: Compression,
  signal: AbortSignal,
): AsyncIterable<Uint8Array> {
  const types = columns.size === 0 ? [PLACEHOLDER] : [...columns];
  const root = { name: "schema", num_children: types.length };
  const bytes = new ByteWriter();
  const writer = new ParquetWriter({
    writer: bytes,
    // As JSON, the library would serialize the text again. It learns the true types just before the footer.
    schema: [root, ...types.map(([name, type]) => elementOf(name, type.kind === "json" ? PLACEHOLDER[1] : type))],
    codec: CODECS[compression],
    compressors: { GZIP: (page) => gzipSync(page), ZSTD: (page) => zstdCompressSync(page) },
  });

  let data = types.map((): unknown[] => []);
  let length = 0;
  function* endGroup(): Generator<Uint8Array> {
    const columnData = types.map(([name, { kind }], index) => ({
      name,
      data: kind === "text" || kind === "json" ? encodedIfVaried(data[index]) : data[index],
      statistics: kind !== "json",
      // A dictionary would take -0 for 0.
      encoding: kind === "float" && data[index].some((value) => Object.is(value, -0)) ? "PLAIN" as const : undefined,
    }));
    writer.write({ columnData, rowGroupSize: GROUP_ROWS });
    data = types.map(() => []);
    length = 0;
    yield bytes.getBytes();
    bytes.index = 0;
  }

  const groupRows = Math.min(GROUP_ROWS, Math.ceil(GROUP_CELLS / types.length));
  for (const frame of frames) {
    for (const row of JSON.parse(frame.toString()) as Cell[][]) {
      for (let index = 0; index < types.length; index++) {
        const cell = row[index] ?? null;
        const stored = cell === null ? null : storedAs(types[index][1], cell);
        if (stored === undefined) throw new Error(`a value does not fit the column ${JSON.stringify(types[index][0])}`);
        if (typeof stored === "string" || stored instanceof Uint8Array) length += stored.length;
        data[index].push(stored);
      }
      if (data[0].length === groupRows || length >= GROUP_LENGTH) yield* endGroup();
    }
    await setImmediate();
    signal.throwIfAborted();
  }
  if (data[0].length > 0) yield* endGroup();
  writer.schema = [root, ...types.map(([name, type]) => elementOf(name, type))];
  writer.finish();
  yield bytes.getBytes();
}

/** The library is quick with repeated text, but allocates a buffer for each distinct string, where Buffer has a pool. */
function encodedIfVaried(texts: unknown[]): unknown[] {
  if (new Set(texts.slice(0, SAMPLE_ROWS)).size < SAMPLE_ROWS * 0.9) return texts;
  return texts.map((text) => text === null ? null : Buffer.from(text as string));
}

function elementOf(name: string, type: ColumnType): SchemaElement {
  return { name, repetition_type: "OPTIONAL", ...storageOf(type) };
}

function storageOf({ kind, precision, scale }: ColumnType): Partial<SchemaElement> {
  switch (kind) {
    case "boolean":
      return { type: "BOOLEAN" };
    case "integer":
      return { type: "INT64" };
    case "float":
      return { type: "DOUBLE" };
    case "bytes":
      return { type: "BYTE_ARRAY" };
    case "text":
      return { type: "BYTE_ARRAY", converted_type: "UTF8", logical_type: { type: "STRING" } };
    case "json":
      return { type: "BYTE_ARRAY", converted_type: "JSON", logical_type: { type: "JSON" } };
    case "decimal":
      return {
        ...(precision <= 18 ? { type: "INT64" } : { type: "FIXED_LEN_BYTE_ARRAY", type_length: 16 }),
        converted_type: "DECIMAL",
        logical_type: { type: "DECIMAL", precision, scale },
        precision,
        scale,
      };
    case "timestamp": {
      const unit = scale === 3 ? "MILLIS" : scale === 6 ? "MICROS" : "NANOS";
      return {
        type: "INT64",
        converted_type: unit === "NANOS" ? undefined : `TIMESTAMP_${unit}`,
        logical_type: { type: "TIMESTAMP", isAdjustedToUTC: true, unit },
      };
    }
  }
}
