import { appendFileSync, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { gzipSync } from "node:zlib";
import { messageOf, TailraceError } from "../../core/errors.ts";

const BUFFER_LENGTH = 64 * 1024;
const LINGER_MS = 100;
const inUse = new Map<string, OutputFile>();

/** A file of lines. Writers that name the same one share it, so none of them wipes out another's lines. */
export class OutputFile {
  /** The last header line, if the format has one. */
  header: string | undefined;
  #users = 0;
  #pending = "";
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** Met by the timer, which has no caller to tell. */
  #failure: unknown;

  private constructor(private readonly path: string) {}

  static open(name: string, append: boolean): OutputFile {
    const path = resolve(name);
    let file = inUse.get(path);
    if (file === undefined) {
      file = new OutputFile(path);
      file.#attempt(() => {
        if (!existsSync(dirname(path))) mkdirSync(dirname(path), { recursive: true });
        writeFileSync(path, encoded(path, ""), { flag: append ? "a" : "w" });
      });
      inUse.set(path, file);
    }
    file.#users++;
    return file;
  }

  writeLine(line: string): void {
    if (this.#failure) throw this.#failure;
    this.#pending += `${line}\n`;
    if (this.#pending.length >= BUFFER_LENGTH) return this.#flush();
    this.#timer ??= setTimeout(() => {
      try {
        this.#flush();
      } catch (error) {
        this.#failure = error;
      }
    }, LINGER_MS);
  }

  close(): void {
    if (--this.#users === 0) inUse.delete(this.path);
    this.#flush();
    if (this.#failure) throw this.#failure;
  }

  #flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const text = this.#pending;
    this.#pending = "";
    if (text !== "") this.#attempt(() => appendFileSync(this.path, encoded(this.path, text)));
  }

  #attempt(write: () => void): void {
    try {
      write();
    } catch (cause) {
      const problem = `Cannot write ${this.path}: ${messageOf(cause)}`;
      throw new TailraceError({ kind: "failed", problem, hint: "Check the path, permissions and free space", cause });
    }
  }
}

/** Gzip members that follow each other are one gzip file. */
function encoded(path: string, text: string): string | Uint8Array {
  return /\.gz$/i.test(path) ? gzipSync(text) : text;
}
