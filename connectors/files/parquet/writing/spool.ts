import { Buffer } from "node:buffer";
import * as fs from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { syncFolder, writeFully } from "../../commit.ts";
import type { Cell } from "./cells.ts";

// Rows wait in a chain of segments. Each runner appends to a segment of its own, and a checkpoint names a length of it,
// so whatever an older runner still writes is never read. A segment is a series of frames: a length and a CRC-32, four
// bytes each, then JSON. The first frame names the segment before; every other is an array of rows.

const VERSION = 1;
const FRAME_LENGTH = 256 * 1024;

/** The part of a segment that counts. */
export type Segment = { readonly name: string; readonly size: number };

/** Says that staged rows are not what was written. */
export class SpoolDamaged extends Error {}

/** The rows of a Parquet file that is not yet built. */
export class Spool {
  readonly #folder: string;
  readonly #name: string;
  readonly #previous: Segment | null;
  #file: number | undefined;
  #size = 0;
  #syncedSize = 0;
  #pending = "";

  constructor(folder: string, name: string, previous: Segment | null) {
    this.#folder = folder;
    this.#name = name;
    this.#previous = previous;
  }

  add(row: ReadonlyArray<Cell>): void {
    this.#pending += (this.#pending === "" ? "[" : ",") + JSON.stringify(row);
    if (this.#pending.length >= FRAME_LENGTH) this.#flush();
  }

  /** Makes the rows durable, and gives the end of the chain. */
  sync(): Segment | null {
    const end = this.end();
    if (this.#size === this.#syncedSize) return end;
    fs.fsyncSync(this.#file!);
    if (this.#syncedSize === 0) syncFolder(this.#folder);
    this.#syncedSize = this.#size;
    return end;
  }

  /** The end of the chain, for reading in this process. */
  end(): Segment | null {
    this.#flush();
    return this.#size === 0 ? this.#previous : { name: this.#name, size: this.#size };
  }

  /** Removes this runner's segment, unless `resumable` and a checkpoint may name it. */
  close(resumable: boolean): void {
    if (this.#file === undefined) return;
    try {
      if (resumable && this.#syncedSize > 0) fs.ftruncateSync(this.#file, this.#syncedSize);
      else fs.rmSync(join(this.#folder, this.#name), { force: true });
    } finally {
      fs.closeSync(this.#file);
    }
  }

  #flush(): void {
    if (this.#pending === "") return;
    if (this.#file === undefined) {
      this.#file = fs.openSync(join(this.#folder, this.#name), "wx", 0o600);
      this.#writeFrame(JSON.stringify({ version: VERSION, previous: this.#previous }));
    }
    this.#writeFrame(`${this.#pending}]`);
    this.#pending = "";
  }

  #writeFrame(json: string): void {
    const frame = Buffer.from(`12345678${json}`);
    frame.writeUInt32LE(frame.length - 8, 0);
    frame.writeUInt32LE(crc32(frame.subarray(8)), 4);
    writeFully(this.#file!, frame, this.#size);
    this.#size += frame.length;
  }
}

/** The frames of rows in a chain, oldest first, each checked. */
export function* spooledFrames(folder: string, end: Segment | null): Generator<Buffer> {
  const chain: Segment[] = [];
  for (let segment = end; segment !== null;) {
    chain.unshift(segment);
    const [first] = framesOf(folder, segment);
    const { version, previous } = JSON.parse(String(first));
    if (version !== VERSION) throw new SpoolDamaged();
    segment = previous;
  }
  for (const segment of chain) {
    const frames = framesOf(folder, segment);
    frames.next();
    yield* frames;
  }
}

function* framesOf(folder: string, { name, size }: Segment): Generator<Buffer> {
  if (!fs.existsSync(join(folder, name))) throw new SpoolDamaged();
  const file = fs.openSync(join(folder, name), "r");
  let position = 0;
  const read = (length: number): Buffer => {
    if (position + length > size) throw new SpoolDamaged();
    const bytes = Buffer.alloc(length);
    if (fs.readSync(file, bytes, 0, length, position) !== length) throw new SpoolDamaged();
    position += length;
    return bytes;
  };
  try {
    while (position < size) {
      const head = read(8);
      const frame = read(head.readUInt32LE(0));
      if (frame.length === 0 || crc32(frame) !== head.readUInt32LE(4)) throw new SpoolDamaged();
      yield frame;
    }
  } finally {
    fs.closeSync(file);
  }
}
