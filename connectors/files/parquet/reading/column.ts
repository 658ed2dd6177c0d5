import { crc32 } from "node:zlib";
import type { DecodedArray, SchemaElement } from "hyparquet";
import { parquetHeader } from "hyparquet/src/column.js";
import { viewOf } from "../../../../serializers/values.ts";
import type { Decompress } from "./codecs.ts";
import { decodeRuns, decodeValues } from "./encodings.ts";
import { type Chunk, type ParquetFile, tooLarge } from "./file.ts";
import { type Convert, converterFor } from "./values.ts";

type Header = ReturnType<typeof parquetHeader>;

const MAX_PAGE_BYTES = 512 * 1024 * 1024;
const MAX_PAGE_ENTRIES = 32 * 1024 * 1024;
const MAX_HEADER_BYTES = 16 * 1024 * 1024;
const NO_LEVELS = new Uint8Array(0);

/** A leaf of the schema, with the highest definition and repetition level that its entries can have. */
export interface Leaf {
  readonly element: SchemaElement;
  readonly definition: number;
  readonly repetition: number;
}

/** Roughly how many bytes the rows in hand take. All the columns of a row group add to one. */
export interface Meter {
  weight: number;
}

/** Walks through the entries of one column of a row group, with one page and the dictionary in memory. */
export class ColumnCursor {
  readonly #file: ParquetFile;
  readonly #chunk: Chunk;
  readonly #leaf: Leaf;
  readonly #decompress: Decompress;
  readonly #meter: Meter;
  readonly #convert: Convert;
  #offset: number;
  /** Entries in pages that are still to be loaded. */
  #unloaded: number;
  #dictionary: DecodedArray = [];
  /** The dictionary's values that have been converted and are safe to share between rows. */
  #shared: unknown[] = [];
  #definitions: Uint8Array = NO_LEVELS;
  #repetitions: Uint8Array = NO_LEVELS;
  #indexes: Uint32Array | undefined;
  #values: DecodedArray = [];
  #entries = 0;
  #entry = 0;
  #value = 0;

  constructor(file: ParquetFile, chunk: Chunk, leaf: Leaf, decompress: Decompress, meter: Meter) {
    this.#file = file;
    this.#chunk = chunk;
    this.#leaf = leaf;
    this.#decompress = decompress;
    this.#meter = meter;
    this.#convert = converterFor(leaf.element);
    this.#offset = chunk.start;
    this.#unloaded = chunk.entries;
  }

  get ended(): boolean {
    return this.#entry === this.#entries && this.#unloaded === 0;
  }

  /** How many of the optional and repeated fields above the next entry are present. */
  definition(): number {
    while (this.#entry === this.#entries) this.#loadPage();
    return this.#leaf.definition === 0 ? 0 : this.#definitions[this.#entry];
  }

  /** Which of the lists above it the next entry continues; 0 if it starts a row. */
  repetition(): number {
    if (this.#leaf.repetition === 0 || this.ended) return 0;
    while (this.#entry === this.#entries) this.#loadPage();
    return this.#repetitions[this.#entry];
  }

  /** Passes an entry that has no value. */
  skip(): void {
    if (this.definition() === this.#leaf.definition) throw this.#disagrees();
    this.#entry++;
    this.#meter.weight += 8;
  }

  take(): unknown {
    if (this.definition() !== this.#leaf.definition) throw this.#disagrees();
    this.#entry++;
    if (this.#indexes === undefined) return this.#converted(this.#values[this.#value++]);
    const index = this.#indexes[this.#value++];
    const shared = this.#shared[index];
    if (shared !== undefined) {
      this.#meter.weight += 8;
      return shared;
    }
    const value = this.#converted(this.#dictionary[index]);
    if (typeof value !== "object") this.#shared[index] = value;
    return value;
  }

  #converted(stored: unknown): unknown {
    if (stored === undefined) throw new Error(`a value of the column ${this.#name} is missing`);
    this.#meter.weight += typeof stored === "object" ? 16 + (stored as Uint8Array).length : 8;
    return this.#convert(stored as never);
  }

  get #name(): string {
    return JSON.stringify(this.#leaf.element.name);
  }

  #disagrees(): Error {
    return new Error(`the nulls of the column ${this.#name} do not fit its schema`);
  }

  #loadPage(): void {
    if (this.#unloaded <= 0 || this.#offset >= this.#chunk.end) {
      throw new Error(`the column ${this.#name} has fewer values than the file claims`);
    }
    const header = this.#readHeader();
    const { compressed_page_size: storedSize, uncompressed_page_size: size } = header;
    if (!(size >= 0 && storedSize >= 0 && this.#offset + storedSize <= this.#chunk.end)) {
      throw new Error(`a page overruns the column ${this.#name}`);
    }
    const largest = Math.max(size, storedSize);
    if (largest > MAX_PAGE_BYTES) throw tooLarge("a page", largest, MAX_PAGE_BYTES, "bytes");
    const stored = this.#file.bytes(this.#offset, storedSize);
    this.#offset += storedSize;
    if (header.crc !== undefined && crc32(stored) !== header.crc >>> 0) {
      throw new Error(`a page of the column ${this.#name} fails its checksum`);
    }
    if (header.type !== "INDEX_PAGE") this.#decodePage(header, stored);
  }

  /** A header does not say how long it is, and statistics can make it long. */
  #readHeader(): Header {
    const most = Math.min(MAX_HEADER_BYTES, this.#chunk.end - this.#offset);
    for (let length = 1024;; length *= 16) {
      const reader = { view: viewOf(this.#file.bytes(this.#offset, Math.min(length, most))), offset: 0 };
      try {
        const header = parquetHeader(reader);
        this.#offset += reader.offset;
        return header;
      } catch (thrown) {
        if (length >= most) throw thrown;
      }
    }
  }

  #decodePage(header: Header, stored: Uint8Array): void {
    const { dictionary_page_header: dictionary, data_page_header: first, data_page_header_v2: second } = header;
    const { num_values: count = -1, encoding = "" } = dictionary ?? first ?? second ?? {};
    if (count > MAX_PAGE_ENTRIES) throw tooLarge("a page", count, MAX_PAGE_ENTRIES, "values");
    if (!(count >= 0) || (!dictionary && count > this.#unloaded)) throw new Error("a page has a wrong count of values");
    const { element, definition, repetition } = this.#leaf;
    const levelBytes = second ? second.repetition_levels_byte_length + second.definition_levels_byte_length : 0;
    const size = header.uncompressed_page_size - levelBytes;
    let body = stored.subarray(levelBytes);
    if (second?.is_compressed !== false) body = size === 0 ? NO_LEVELS : this.#decompress(body, size);
    if (body.length !== size) throw new Error("a page is not as long as it claims");
    if (dictionary) {
      this.#dictionary = decodeValues(body, "PLAIN", count, element);
      this.#shared = new Array(count);
      return;
    }

    const levels = (highest: number, apart: Uint8Array | undefined, levelEncoding = "RLE"): Uint8Array => {
      if (highest === 0) return NO_LEVELS;
      if (levelEncoding !== "RLE") throw new Error(`its levels have the obsolete encoding ${levelEncoding}`);
      const runs = apart ?? body.subarray(4, 4 + viewOf(body).getUint32(0, true));
      if (!apart) body = body.subarray(4 + runs.length);
      return decodeRuns(runs, 32 - Math.clz32(highest), new Uint8Array(count));
    };
    const border = second?.repetition_levels_byte_length;
    this.#repetitions = levels(repetition, second && stored.subarray(0, border), first?.repetition_level_encoding);
    this.#definitions = levels(
      definition,
      second && stored.subarray(border, levelBytes),
      first?.definition_level_encoding,
    );
    let present = count;
    for (const level of this.#definitions) if (level !== definition) present--;
    const indexed = encoding.endsWith("_DICTIONARY") && present > 0;
    this.#indexes = indexed ? decodeRuns(body.subarray(1), body[0], new Uint32Array(present)) : undefined;
    this.#values = indexed ? [] : decodeValues(body, encoding, present, element);
    this.#unloaded -= count;
    this.#entries = count;
    this.#entry = this.#value = 0;
  }
}
