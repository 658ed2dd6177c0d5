import { Buffer } from "node:buffer";
import { randomUUID } from "node:crypto";
import { closeSync, openSync, readSync, unlinkSync, writeSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { messageOf, TailraceError } from "../../core/errors.ts";

/** Where {@link Blocks} are kept. */
export interface Room {
  readonly memoryBytes: number;
  /** Whether what does not fit in memory goes to a file. */
  readonly disk: boolean;
  readonly folder: string | undefined;
}

/** Closes the file of a cache that was forgotten and not released. */
const forgotten = new FinalizationRegistry<number>((file) => closeSync(file));

/** A list of byte blocks, the first in memory and the rest in a file. It lasts until all that hold it have let go. */
export class Blocks {
  readonly #room: Room;
  #blocks: Array<Buffer | { readonly at: number; readonly length: number }> = [];
  #inMemory = 0;
  #onDisk = 0;
  #file: number | undefined;
  #holders = 1;

  constructor(room: Room) {
    this.#room = room;
  }

  get length(): number {
    return this.#blocks.length;
  }

  append(bytes: Buffer): void {
    const { length } = bytes;
    if (this.#inMemory + length <= this.#room.memoryBytes) {
      this.#inMemory += length;
      this.#blocks.push(bytes);
    } else if (this.#room.disk) {
      const at = this.#onDisk;
      this.#transfer(length, (file, done) => writeSync(file, bytes, done, length - done, at + done));
      this.#onDisk += length;
      this.#blocks.push({ at, length });
    } else {
      throw new TailraceError({
        kind: "failed",
        problem: `The cache needs more than its ${this.#room.memoryBytes / 2 ** 20} MB of memory`,
        hint: 'Raise memoryMb, or use { storage: "memoryAndDisk" }',
      });
    }
  }

  read(index: number): Buffer {
    const block = this.#blocks[index];
    if (block instanceof Uint8Array) return block;
    const { at, length } = block;
    const bytes = Buffer.allocUnsafe(length);
    this.#transfer(length, (file, done) => readSync(file, bytes, done, length - done, at + done));
    return bytes;
  }

  hold(): this {
    this.#holders++;
    return this;
  }

  letGo(): void {
    if (--this.#holders > 0) return;
    this.#blocks = [];
    forgotten.unregister(this);
    if (this.#file !== undefined) closeSync(this.#file);
  }

  #transfer(length: number, move: (file: number, done: number) => number): void {
    const folder = this.#room.folder ?? tmpdir();
    try {
      const file = this.#file ?? this.#create(folder);
      for (let done = 0; done < length;) {
        const moved = move(file, done);
        if (moved === 0) throw new Error("the file ends early");
        done += moved;
      }
    } catch (cause) {
      throw new TailraceError({
        kind: "failed",
        problem: `The cache cannot use its file in ${folder}: ${messageOf(cause)}`,
        hint: "Make room there, or pass another { tempDir } to cache",
        cause,
      });
    }
  }

  /** The file loses its name before it holds anything, so that not even a killed process leaves data behind. */
  #create(folder: string): number {
    const path = join(folder, `tailrace-cache-${randomUUID()}`);
    this.#file = openSync(path, "wx+", 0o600);
    forgotten.register(this, this.#file, this);
    unlinkSync(path);
    return this.#file;
  }
}
