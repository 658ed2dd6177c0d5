import { Buffer } from "node:buffer";
import { accessSync, constants, createReadStream, fstatSync, statSync } from "node:fs";
import { Socket } from "node:net";
import process from "node:process";
import { pipeline, Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { messageOf, TailraceError, usageError } from "../../core/errors.ts";
import { dataError } from "../../serializers/limits.ts";
import { codeOf } from "./commit.ts";
import { formatOf } from "./formats.ts";
import { listFolder } from "./parts/names.ts";

/** Bytes as they arrive. */
export type Chunks = AsyncIterable<Uint8Array>;

const CHUNK_BYTES = 256 * 1024;

/** What messages call an input. */
export function inputName(path: string): string {
  return path === "-" ? "standard input" : path;
}

/** Refuses a path that cannot be read. */
export function checkInput(path: string): void {
  if (path === "-") return;
  const found = statSync(path, { throwIfNoEntry: false });
  if (found === undefined) throw usageError(`The file ${path} does not exist`, "Check the path");
  accessSync(path, constants.R_OK);
  if (found.isDirectory()) partsToRead(path);
}

/** The names of a folder's parts, in order. Any other file is refused, unless its name marks it as no data. */
export function partsToRead(folder: string): string[] {
  const { parts, others } = listFolder(folder);
  if (parts.length === 0) {
    throw usageError(`${folder} is a folder without part files`, "Give the path of a file");
  }
  const stray = others.find((name) => !/^[._]/.test(name)) ??
    parts.find((name) => formatOf(name) !== formatOf(parts[0]));
  if (stray === undefined) return parts;
  throw usageError(
    `The folder ${folder} holds ${JSON.stringify(stray)}, which is not one of its parts`,
    "Move it away, or give the path of one file",
  );
}

/** The content of a file, or of standard input for `-`. Gzip is known by its first bytes, whatever the name. */
export async function* contentOf(path: string, signal: AbortSignal): Chunks {
  const input: Readable = path === "-" ? standardInput() : createReadStream(path, { highWaterMark: CHUNK_BYTES });
  const close = (): void => void input.destroy();
  signal.addEventListener("abort", close);
  try {
    const { head, chunks } = await peek(input, 2);
    const compressed = head[0] === 0x1f && head[1] === 0x8b;
    yield* compressed ? pipeline(Readable.from(chunks), createGunzip({ chunkSize: CHUNK_BYTES }), () => {}) : chunks;
  } catch (cause) {
    const problem = `Cannot read ${inputName(path)}: ${messageOf(cause)}`;
    if (codeOf(cause)?.startsWith("Z_")) throw dataError(problem, "The gzip data is cut short or damaged: get it anew");
    throw new TailraceError({ kind: "failed", problem, hint: "Check the file and its permissions", cause });
  } finally {
    signal.removeEventListener("abort", close);
    close();
  }
}

/** On Deno, a read of `process.stdin` cannot be cancelled, so an idle pipe would keep the process alive. */
function standardInput(): Readable {
  const found = fstatSync(0);
  const isPipe = found.isFIFO() || found.isSocket();
  return process.versions.deno && isPipe ? new Socket({ fd: 0, readable: true, writable: false }) : process.stdin;
}

/** At least `length` bytes from the start, if there are so many, and all the chunks still unread. */
export async function peek(source: Chunks, length: number): Promise<{ head: Buffer; chunks: Chunks }> {
  const iterator = source[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < length) {
    const next = await iterator.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* chunks(): Chunks {
    try {
      yield head;
      for (let next; !(next = await iterator.next()).done;) yield next.value;
    } finally {
      await iterator.return?.();
    }
  }
  return { head, chunks: chunks() };
}
