import { closeSync, openSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { messageOf, TailraceError } from "../../../../core/errors.ts";
import type { Json } from "../../../../core/json.ts";
import type { Batch } from "../../../../core/source.ts";
import { checkVersion } from "../../versions.ts";
import { decompressorFor } from "./codecs.ts";
import { ColumnCursor } from "./column.ts";
import { type Chunk, ParquetFile } from "./file.ts";
import { rowReader, type Shape, shapeOf } from "./records.ts";

const VERSION = 1;
const BATCH_ROWS = 1024;
const BATCH_WEIGHT = 4 * 1024 * 1024;

type Position = {
  readonly version: number;
  readonly footerCrc: number;
  readonly group: number;
  /** How many rows of that group have been read. */
  readonly rows: number;
  /** Covers the stored bytes of the row groups up to and including that one. */
  readonly crc: number;
};

/** The work behind `parquetRows`. */
export async function* batchesOf(
  path: string,
  from: Json | undefined,
  signal: AbortSignal,
): AsyncIterable<Batch<unknown>> {
  const resumed = from as Position | undefined;
  if (resumed) checkVersion(`The position in ${path}`, resumed.version, VERSION);
  let descriptor: number | undefined;
  try {
    const file = new ParquetFile(descriptor = openSync(path, "r"), path);
    const { footerCrc, metadata } = file;
    if (resumed && resumed.footerCrc !== footerCrc) throw changed(path);
    const shape = shapeOf(metadata.schema);
    let crc = 0;
    for (const [group, rowGroup] of metadata.row_groups.entries()) {
      await setImmediate();
      if (signal.aborted) return;
      const chunks = file.chunksOf(rowGroup);
      crc = file.crcOf(chunks, crc);
      if (resumed && group < resumed.group) continue;
      if (resumed?.group === group && resumed.crc !== crc) throw changed(path);
      const passed = resumed?.group === group ? resumed.rows : 0;
      let rows = 0;
      for await (const values of groupRows(file, shape, chunks, Number(rowGroup.num_rows))) {
        if (signal.aborted) return;
        file.checkUnchanged();
        rows += values.length;
        if (rows <= passed) await setImmediate();
        else yield { values: values.slice(passed - rows), position: { version: VERSION, footerCrc, group, rows, crc } };
      }
    }
  } catch (thrown) {
    throw explain(thrown, path);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

async function* groupRows(file: ParquetFile, shape: Shape, chunks: Chunk[], count: number): AsyncIterable<unknown[]> {
  if (count === 0) return;
  if (chunks.length !== shape.leaves.length || chunks.length === 0 || chunks.some(({ entries }) => entries < count)) {
    throw new Error("a row group claims rows or columns that it does not have");
  }
  const meter = { weight: 0 };
  const columns: ColumnCursor[] = [];
  for (const [index, chunk] of chunks.entries()) {
    columns.push(new ColumnCursor(file, chunk, shape.leaves[index], await decompressorFor(chunk.codec), meter));
  }
  const nextRow = rowReader(shape, columns, meter);
  for (let left = count; left > 0;) {
    const values: unknown[] = [];
    meter.weight = 0;
    for (; left > 0 && values.length < BATCH_ROWS && meter.weight < BATCH_WEIGHT; left--) values.push(nextRow());
    if (left === 0 && !columns.every((column) => column.ended)) throw new Error("a column has more values than rows");
    yield values;
  }
}

function changed(path: string): TailraceError {
  return new TailraceError({
    kind: "checkpoint",
    problem: `The file ${path} has changed since the checkpoint was saved`,
    hint: "Put the earlier file back, or start afresh under another run name",
  });
}

function explain(cause: unknown, path: string): TailraceError {
  const known = cause instanceof TailraceError ? cause : undefined;
  if (known && known.kind !== "data") return known;
  const problem = `Cannot read ${path} as Parquet: ${known?.problem ?? messageOf(cause)}`;
  if (cause instanceof Error && ("syscall" in cause)) {
    return new TailraceError({ kind: "failed", problem, hint: "Check the file and its permissions", cause });
  }
  return new TailraceError({ kind: "data", problem, hint: known?.hint ?? "The file is damaged: get it anew", cause });
}
