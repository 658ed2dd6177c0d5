import { Buffer } from "node:buffer";
import * as fs from "node:fs";
import { crc32 } from "node:zlib";
import { type FileMetaData, parquetMetadata, type RowGroup } from "hyparquet";
import { usageError } from "../../../../core/errors.ts";
import { dataError } from "../../../../serializers/limits.ts";

const MAGIC = "PAR1";
const ENCRYPTED_MAGIC = "PARE";
const MAX_FOOTER_BYTES = 128 * 1024 * 1024;
const CHECK_BYTES = 1024 * 1024;

/** Where the pages of one column of one row group lie. */
export interface Chunk {
  readonly start: number;
  readonly end: number;
  readonly codec: string;
  /** Counts nulls and empty lists too. */
  readonly entries: number;
}

/** An open Parquet file. Nothing that it declares is trusted beyond its real size. */
export class ParquetFile {
  readonly size: number;
  readonly metadata: FileMetaData;
  readonly footerCrc: number;
  readonly #descriptor: number;
  readonly #modified: number;

  constructor(descriptor: number, path: string) {
    const found = fs.fstatSync(descriptor);
    if (!found.isFile()) throw usageError(`${path} is not a regular file`, "Save the Parquet data to a file first");
    this.#descriptor = descriptor;
    this.#modified = found.mtimeMs;
    this.size = found.size;
    const footer = this.#footer();
    this.footerCrc = crc32(footer);
    this.metadata = parquetMetadata(footer.buffer, { geoparquet: false });
    const rows = this.metadata.row_groups.map((group) => group.num_rows);
    if (rows.some((count) => count < 0n) || rows.reduce((sum, count) => sum + count, 0n) !== this.metadata.num_rows) {
      throw new Error("its row groups do not add up to its number of rows");
    }
  }

  bytes(start: number, length: number): Uint8Array<ArrayBuffer> {
    const bytes = new Uint8Array(length);
    for (let done = 0; done < length;) {
      const count = fs.readSync(this.#descriptor, bytes, done, length - done, start + done);
      if (count === 0) throw new Error("it ends too early");
      done += count;
    }
    return bytes;
  }

  chunksOf(group: RowGroup): Chunk[] {
    return group.columns.map(({ meta_data: column, file_path: elsewhere }) => {
      if (!column || elsewhere) {
        throw dataError("a column is encrypted or lies in another file", "Read a plain file that holds its own data");
      }
      const start = Number(column.dictionary_page_offset || column.data_page_offset);
      const end = start + Number(column.total_compressed_size);
      if (!(start >= 0 && start <= end && end <= this.size)) throw new Error("a column lies outside the file");
      return { start, end, codec: column.codec, entries: Number(column.num_values) };
    });
  }

  /** Continues a CRC-32 over the stored bytes of some chunks. */
  crcOf(chunks: ReadonlyArray<Chunk>, crc: number): number {
    for (const { start, end } of chunks) {
      for (let at = start; at < end; at += CHECK_BYTES) {
        crc = crc32(this.bytes(at, Math.min(CHECK_BYTES, end - at)), crc);
      }
    }
    return crc;
  }

  checkUnchanged(): void {
    const { size, mtimeMs } = fs.fstatSync(this.#descriptor);
    if (size === this.size && mtimeMs === this.#modified) return;
    throw dataError("it changed while it was read", "Read it once its writer has finished");
  }

  #footer(): Uint8Array<ArrayBuffer> {
    if (this.size === 0) throw dataError("it is empty", "Get the file anew: even one without rows has a footer");
    const head = Buffer.from(this.bytes(0, Math.min(4, this.size))).toString("latin1");
    if (head === ENCRYPTED_MAGIC) throw dataError("it is encrypted", "Decrypt it with the program that wrote it");
    if (head !== MAGIC) {
      throw dataError(`it does not start with ${MAGIC}`, "Check its format, and unpack it if it is an archive");
    }
    const tail = this.size < 12 ? undefined : Buffer.from(this.bytes(this.size - 8, 8));
    if (tail?.toString("latin1", 4) !== MAGIC) {
      throw dataError("it has no footer, so it is cut short or still being written", "Get the whole file");
    }
    const length = tail.readUInt32LE(0);
    if (length > this.size - 12) throw new Error(`its footer claims ${length} bytes, more than the file has`);
    if (length > MAX_FOOTER_BYTES) throw tooLarge("its footer", length, MAX_FOOTER_BYTES, "bytes");
    return this.bytes(this.size - 8 - length, length + 8);
  }
}

/** The refusal of a declared size. */
export function tooLarge(what: string, size: number, limit: number, unit: string): Error {
  return dataError(
    `${what} claims ${size} ${unit}, over the limit of ${limit}`,
    "If the file is not damaged, write it again with smaller pages or in several files",
  );
}
