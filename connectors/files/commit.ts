import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { crc32 } from "node:zlib";
import { TailraceError, usageError } from "../../core/errors.ts";
import { holdsOnlyParts, isFolder, listFolder, REPLACED } from "./parts/names.ts";
import { checkVersion } from "./versions.ts";

/** The format of {@link FileCommit}. */
export const COMMIT_VERSION = 1;

/** The length and CRC-32 of an output's content. */
export type Extent = { readonly size: number; readonly crc: number };

/** One step of an output file, as a checkpoint keeps it. */
export type FileCommit = {
  readonly version: number;
  /** Counts the runners that have written this output. */
  readonly generation: number;
  /** The output before this step; `null` if the run has not yet made it. */
  readonly before: Extent | null;
  readonly after: Extent | null;
  /** The file beside the output that holds the step's bytes; `null` if there are none. */
  readonly stage: string | null;
};

const CHUNK_BYTES = 1024 * 1024;

/**
 * Puts a stage into the output and removes it. Doing so again, late or from two processes at once is harmless: the
 * first stage is renamed, which can happen only once, and a later one is the same bytes at the same offset.
 */
export function applyCommit(target: string, { before, after, stage }: FileCommit, overwrite: boolean): void {
  if (stage === null || after === null) return;
  const staged = join(dirname(target), stage);
  try {
    if (before === null) {
      if (fs.existsSync(target) && fs.existsSync(staged)) {
        checkReplaceable(target, overwrite);
        if (isFolder(target)) removeParts(target);
      }
      fs.renameSync(staged, target);
      syncFolder(dirname(target));
    } else {
      withFile(staged, "r", (source) => copyInto(target, source, before.size, after.size));
      fs.rmSync(staged, { force: true });
    }
  } catch (thrown) {
    if (!isMissing(thrown)) throw thrown;
    if (!holds(target, before?.size ?? 0, before, after)) throw outputChanged(target);
  }
}

/** Checks, before a run resumes, that the output and the stage are what the checkpoint says. It reads all of both. */
export function verifyCommit(target: string, { version, before, after, stage }: FileCommit): void {
  checkVersion(`The checkpoint of ${target}`, version, COMMIT_VERSION);
  if (after === null) return;
  const staged = stage !== null && holds(join(dirname(target), stage), 0, before, after);
  if (stage !== null && !staged && fs.existsSync(join(dirname(target), stage))) throw outputChanged(target);
  const expected = staged ? before : after;
  if (expected === null) return;
  if (!holds(target, 0, null, expected) || fs.statSync(target).size > after.size) throw outputChanged(target);
}

/** The size of the output once a commit is applied, if it exists by then. */
export function sizeAfter(target: string, { version, after }: FileCommit): number | undefined {
  checkVersion(`The checkpoint of ${target}`, version, COMMIT_VERSION);
  return after?.size;
}

/** Writes all the bytes, however few one call takes. */
export function writeFully(file: number, bytes: Uint8Array, position: number): void {
  for (let done = 0; done < bytes.length;) {
    done += fs.writeSync(file, bytes, done, bytes.length - done, position + done);
  }
}

/** Makes a new or renamed entry durable, on systems that can sync a folder. */
export function syncFolder(folder: string): void {
  try {
    withFile(folder, "r", fs.fsyncSync);
  } catch (thrown) {
    if (!["EISDIR", "EPERM", "EACCES", "EINVAL", "ENOTSUP"].includes(codeOf(thrown) ?? "")) throw thrown;
  }
}

/** Refuses what is at a path, unless `overwrite` is set and it is a file or a folder of nothing but parts. */
export function checkReplaceable(target: string, overwrite: boolean): void {
  checkKind(target);
  if (!overwrite && fs.existsSync(target)) throw outputExists(target);
}

/** Refuses a path that holds something which no file sink writes. */
export function checkKind(path: string): void {
  if (fs.statSync(path, { throwIfNoEntry: false })?.isFile() !== false || holdsOnlyParts(path)) return;
  throw usageError(
    `The output ${path} is not a regular file, nor a folder of nothing but part files`,
    'Give the path of a file, or "-" for standard output',
  );
}

/** The refusal to replace a file unasked. */
export function outputExists(target: string): TailraceError {
  return usageError(
    `The output ${target} already exists`,
    "Replace it with { overwrite: true } or --overwrite, or choose another path",
  );
}

/** The `code` of a system error, such as `ENOENT`. */
export function codeOf(thrown: unknown): string | undefined {
  return (thrown as { code?: string } | undefined)?.code;
}

/** The refusal to go on with a file that is not what the run left. */
export function outputChanged(target: string): TailraceError {
  return new TailraceError({
    kind: "checkpoint",
    problem: `The output ${target}, or the staged data beside it, was changed or removed since this run wrote it`,
    hint: "Put it back, or start afresh under another run name with --overwrite",
  });
}

/** Entry by entry, so that it cannot remove the file that another runner has just put in the folder's place. */
function removeParts(folder: string): void {
  try {
    for (const name of [...listFolder(folder).parts, REPLACED]) {
      fs.rmSync(join(folder, name), { force: true, recursive: name === REPLACED });
    }
    fs.rmdirSync(folder);
  } catch (thrown) {
    if (!isMissing(thrown) && codeOf(thrown) !== "ENOTDIR") throw thrown;
  }
}

function copyInto(target: string, source: number, start: number, end: number): void {
  withFile(target, "r+", (output) => {
    if (fs.fstatSync(output).size < start) throw outputChanged(target);
    let position = start;
    for (const chunk of chunks(source, 0, end - start)) {
      writeFully(output, chunk, position);
      position += chunk.length;
    }
    if (position !== end) throw outputChanged(target);
    fs.fsyncSync(output);
  });
}

/** Whether a file has, from `offset` on, the bytes that turn `before` into `after`. */
function holds(path: string, offset: number, before: Extent | null, after: Extent): boolean {
  let { size, crc } = before ?? { size: 0, crc: 0 };
  try {
    withFile(path, "r", (file) => {
      for (const chunk of chunks(file, offset, offset + after.size - size)) {
        crc = crc32(chunk, crc);
        size += chunk.length;
      }
    });
  } catch (thrown) {
    if (isMissing(thrown) || codeOf(thrown) === "EISDIR") return false;
    throw thrown;
  }
  return size === after.size && crc === after.crc;
}

function* chunks(file: number, start: number, end: number): Generator<Uint8Array> {
  const buffer = new Uint8Array(Math.min(CHUNK_BYTES, end - start));
  for (let position = start; position < end;) {
    const count = fs.readSync(file, buffer, 0, Math.min(buffer.length, end - position), position);
    if (count === 0) return;
    yield buffer.subarray(0, count);
    position += count;
  }
}

function withFile(path: string, flags: string, use: (file: number) => void): void {
  const file = fs.openSync(path, flags);
  try {
    use(file);
  } finally {
    fs.closeSync(file);
  }
}

function isMissing(thrown: unknown): boolean {
  return codeOf(thrown) === "ENOENT";
}
