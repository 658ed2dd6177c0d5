import { Buffer } from "node:buffer";
import { createHash, randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { crc32, gzipSync } from "node:zlib";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { messageOf, TailraceError, usageError } from "../../core/errors.ts";
import type { SinkContext, SinkWriter } from "../../core/sink.ts";
import {
  applyCommit,
  checkKind,
  codeOf,
  COMMIT_VERSION,
  type Extent,
  type FileCommit,
  outputChanged,
  outputExists,
  syncFolder,
  verifyCommit,
  writeFully,
} from "./commit.ts";

/** Text is gathered up to this length before it is written. In a `.gz` file each such block is one gzip member. */
const BLOCK_LENGTH = 512 * 1024;

const NO_ROOM: Readonly<Record<string, string>> = {
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EFBIG: "the file has reached the largest size allowed",
};

/**
 * An exactly-once writer of text, for any format that can be appended to. Text goes to a stage, a hidden file beside
 * the output that only this runner writes, and reaches the output when its checkpoint is committed.
 */
export function openStagedFile(
  path: string,
  context: Pick<SinkContext, "overwrite" | "runName">,
): Effect.Effect<
  Required<Pick<SinkWriter<string, FileCommit>, "start" | "write" | "prepare" | "commit">>,
  TailraceError,
  Scope.Scope
> {
  const attempt = <A>(action: () => A): Effect.Effect<A, TailraceError> => writing(path, action);
  return Effect.acquireRelease(
    attempt(() => new StagedFile(locate(path), path.toLowerCase().endsWith(".gz"), context.overwrite)),
    // Only a named run can have a checkpoint that still needs its prepared stage.
    (file) => Effect.ignore(attempt(() => file.close({ keepPrepared: context.runName !== undefined }))),
  ).pipe(Effect.map((file) => ({
    start: (resumed) => attempt(() => file.start(resumed)),
    write: (texts) => attempt(() => texts.forEach((text) => file.write(text))),
    prepare: ({ last }) => attempt(() => file.prepare(last)),
    commit: (prepared) => attempt(() => file.commit(prepared)),
  })));
}

/** Does something to an output, and explains a system error. */
export function writing<A>(path: string, action: () => A): Effect.Effect<A, TailraceError> {
  return Effect.try({ try: action, catch: (cause) => explain(cause, path) });
}

/** Starts the name of every stage of an output. A hash keeps it short, however long the output's name is. */
export function stagePrefix(target: string): string {
  return `.tailrace-${createHash("sha256").update(basename(target)).digest("hex").slice(0, 12)}-`;
}

/** Refuses an output whose folder is missing. */
export function checkFolderOf(path: string): void {
  if (!fs.existsSync(dirname(path))) {
    throw usageError(`The folder of the output ${path} does not exist`, "Create it, or check the path");
  }
}

class StagedFile {
  readonly #target: string;
  readonly #folder: string;
  readonly #compress: boolean;
  readonly #overwrite: boolean;
  readonly #prefix: string;
  #generation = 0;
  /** The output once all that is prepared has been committed. */
  #extent: Extent | null = null;
  #pending = "";
  #stage: { readonly name: string; readonly file: number; size: number; crc: number } | undefined;
  #uncommitted: { readonly stage: string | null; readonly sweep: boolean } | undefined;
  #swept = false;

  constructor(target: string, compress: boolean, overwrite: boolean) {
    this.#target = target;
    this.#folder = dirname(target);
    this.#compress = compress;
    this.#overwrite = overwrite;
    this.#prefix = stagePrefix(target);
  }

  start(resumed: FileCommit | undefined): void {
    if (resumed) verifyCommit(this.#target, resumed);
    this.#extent = resumed?.after ?? null;
    if (this.#extent === null && !this.#overwrite && fs.existsSync(this.#target)) throw outputExists(this.#target);
    this.#generation = 1 + Math.max(resumed?.generation ?? 0, ...this.#stages().map((stage) => stage.generation));
  }

  write(text: string): void {
    this.#pending += text;
    if (this.#pending.length >= BLOCK_LENGTH) this.#writeBlock();
  }

  prepare(last: boolean): FileCommit {
    const before = this.#extent;
    if (this.#pending !== "" || (last && before === null && !this.#stage)) this.#writeBlock();
    const stage = this.#stage;
    if (before && (stage || last) && fs.statSync(this.#target, { throwIfNoEntry: false })?.size !== before.size) {
      throw outputChanged(this.#target);
    }
    if (stage) {
      fs.fsyncSync(stage.file);
      syncFolder(this.#folder);
      this.#stage = undefined;
      fs.closeSync(stage.file);
      this.#extent = { size: (before?.size ?? 0) + stage.size, crc: stage.crc };
    }
    this.#uncommitted = { stage: stage?.name ?? null, sweep: last || !this.#swept };
    const step = { before, after: this.#extent, stage: stage?.name ?? null };
    return { version: COMMIT_VERSION, generation: this.#generation, ...step };
  }

  commit(prepared: FileCommit): void {
    applyCommit(this.#target, prepared, this.#overwrite);
    if (prepared.generation !== this.#generation) return;
    // This runner has saved a checkpoint, so whoever takes over has a higher generation, and no other stage is needed.
    if (this.#uncommitted?.sweep) {
      for (const { name, generation } of this.#stages()) {
        if (generation <= this.#generation && name !== this.#stage?.name) this.#remove(name);
      }
      this.#swept = true;
    }
    this.#uncommitted = undefined;
  }

  close({ keepPrepared }: { keepPrepared: boolean }): void {
    if (this.#stage) {
      fs.closeSync(this.#stage.file);
      this.#remove(this.#stage.name);
    }
    if (!keepPrepared && this.#uncommitted?.stage) this.#remove(this.#uncommitted.stage);
  }

  #writeBlock(): void {
    const text = Buffer.from(this.#pending);
    const bytes = this.#compress ? gzipSync(text) : text;
    if (!this.#stage) {
      const name = `${this.#prefix}${this.#generation}-${randomBytes(6).toString("hex")}`;
      // The first stage becomes the output, which must not be more widely readable than the file it replaces.
      const mode = (fs.statSync(this.#target, { throwIfNoEntry: false })?.mode ?? 0o666) & 0o666;
      const file = fs.openSync(join(this.#folder, name), "wx", mode | 0o600);
      this.#stage = { name, file, size: 0, crc: this.#extent?.crc ?? 0 };
    }
    writeFully(this.#stage.file, bytes, this.#stage.size);
    this.#stage.size += bytes.length;
    this.#stage.crc = crc32(bytes, this.#stage.crc);
    this.#pending = "";
  }

  #stages(): Array<{ name: string; generation: number }> {
    return fs.readdirSync(this.#folder)
      .filter((name) => name.startsWith(this.#prefix))
      .map((name) => ({ name, generation: Number.parseInt(name.slice(this.#prefix.length)) || 0 }));
  }

  #remove(name: string): void {
    fs.rmSync(join(this.#folder, name), { force: true });
  }
}

/** The file behind any symbolic link, once it is clear that it can be written. */
function locate(path: string): string {
  checkFolderOf(path);
  checkKind(path);
  const target = fs.existsSync(path) ? fs.realpathSync(path) : path;
  fs.accessSync(dirname(target), fs.constants.W_OK);
  return target;
}

function explain(cause: unknown, path: string): TailraceError {
  if (cause instanceof TailraceError) return cause;
  const full = NO_ROOM[codeOf(cause) ?? (/too large/i.test(messageOf(cause)) ? "EFBIG" : "")];
  const hint = full
    ? "Make room and run it again: a run with checkpoints goes on from its last one, and loses nothing"
    : "Check the permissions of the file and its folder, and the free space";
  const problem = `Cannot write ${path}: ${full ?? messageOf(cause)}`;
  return new TailraceError({ kind: "failed", problem, hint, cause });
}
