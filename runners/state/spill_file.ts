import { Buffer } from "node:buffer";
import { randomUUID } from "node:crypto";
import { closeSync, constants, openSync, readSync, unlinkSync, writeSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { messageOf, TailraceError } from "../../core/errors.ts";

const HEADER = 4;
const BUFFER_BYTES = 128 * 1024;
const RANDOM_READ_BYTES = 512;
const LINUX_TMPFILE = 0o20000000;

/**
 * Records of text, appended to a file that has no name: nobody else can open it, and it is gone when the process ends
 * in any way. No other process ever reads it, so its format needs no version.
 */
export class SpillFile {
  /** In bytes, with what has not been written yet. */
  size = 0;
  readonly #folder: string;
  #descriptor: number | undefined;
  readonly #pending = Buffer.allocUnsafeSlow(BUFFER_BYTES);
  #written = 0;
  readonly #window = Buffer.allocUnsafeSlow(BUFFER_BYTES);
  #windowStart = 0;
  #windowEnd = 0;

  constructor(folder: string) {
    this.#folder = folder;
    try {
      this.#descriptor = openNameless(folder);
    } catch (cause) {
      throw this.#failure(cause);
    }
  }

  /** Gives the record's offset. */
  append(text: string): number {
    const offset = this.size;
    const most = HEADER + 3 * text.length;
    if (offset - this.#written + most > BUFFER_BYTES) this.#write(this.#pending, offset - this.#written);
    const large = most > BUFFER_BYTES;
    const target = large ? Buffer.allocUnsafeSlow(HEADER + Buffer.byteLength(text)) : this.#pending;
    const at = offset - this.#written;
    const length = target.write(text, at + HEADER);
    target.writeUInt32LE(length, at);
    if (large) this.#write(target, target.length);
    this.size += HEADER + length;
    return offset;
  }

  /** How many bytes the record at this offset takes. */
  sizeAt(offset: number): number {
    if (offset >= this.#written) return HEADER + this.#pending.readUInt32LE(offset - this.#written);
    return HEADER + this.#window.readUInt32LE(this.#show(offset, HEADER));
  }

  textAt(offset: number): string {
    const size = this.sizeAt(offset);
    if (size > BUFFER_BYTES) {
      const whole = Buffer.allocUnsafeSlow(size);
      this.#read(whole, size, offset);
      return whole.toString("utf8", HEADER);
    }
    const pending = offset >= this.#written;
    const at = pending ? offset - this.#written : this.#show(offset, size);
    return (pending ? this.#pending : this.#window).toString("utf8", at + HEADER, at + size);
  }

  close(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
  }

  /** Brings these bytes into the window, and gives their place in it. It reads further ahead the longer a scan lasts. */
  #show(offset: number, size: number): number {
    if (offset < this.#windowStart || offset + size > this.#windowEnd) {
      const scanning = offset > this.#windowStart && offset <= this.#windowEnd;
      const ahead = scanning ? 2 * (this.#windowEnd - this.#windowStart) : 0;
      const length = Math.min(Math.max(size, ahead, RANDOM_READ_BYTES), BUFFER_BYTES, this.#written - offset);
      this.#windowStart = this.#windowEnd = offset;
      this.#read(this.#window, length, offset);
      this.#windowEnd += length;
    }
    return offset - this.#windowStart;
  }

  #read(target: Buffer, length: number, offset: number): void {
    this.#transfer(length, (file, done) => readSync(file, target, done, length - done, offset + done));
  }

  #write(source: Buffer, length: number): void {
    this.#transfer(length, (file, done) => writeSync(file, source, done, length - done, this.#written + done));
    this.#written += length;
  }

  #transfer(length: number, move: (descriptor: number, done: number) => number): void {
    try {
      if (this.#descriptor === undefined) throw new Error("the file is closed");
      for (let done = 0; done < length;) {
        const moved = move(this.#descriptor, done);
        if (moved === 0) throw new Error("the file ends too soon");
        done += moved;
      }
    } catch (cause) {
      throw this.#failure(cause);
    }
  }

  /** Not of kind `failed`: an error policy would take that for a bad value, and skip it. */
  #failure(cause: unknown): TailraceError {
    const full = ["ENOSPC", "EDQUOT"].includes((cause as { code: string }).code);
    return new TailraceError({
      kind: "checkpoint",
      problem: `State that does not fit in memory cannot be kept in ${this.#folder}: ` +
        (full ? "the disk is full" : messageOf(cause)),
      hint: "Free some space, set TAILRACE_SPILL_DIR to a writable folder with room, or raise TAILRACE_STATE_MB",
      cause,
    });
  }
}

function openNameless(folder: string): number {
  if (process.platform === "linux") {
    try {
      return openSync(folder, LINUX_TMPFILE | constants.O_DIRECTORY | constants.O_RDWR, 0o600);
    } catch {
      // Not every file system can do that.
    }
  }
  const path = join(folder, `tailrace-${randomUUID()}`);
  const descriptor = openSync(path, "wx+", 0o600);
  unlinkSync(path);
  return descriptor;
}
