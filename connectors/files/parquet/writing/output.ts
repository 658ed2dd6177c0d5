import { createHash, randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { crc32 } from "node:zlib";
import {
  applyCommit,
  COMMIT_VERSION,
  type FileCommit,
  outputChanged,
  outputExists,
  syncFolder,
  verifyCommit,
  writeFully,
} from "../../commit.ts";
import { checkVersion } from "../../versions.ts";
import type { Compression } from "./build.ts";
import { Columns, type Survey } from "./columns.ts";
import { type Segment, Spool, SpoolDamaged, spooledFrames } from "./spool.ts";
import type { ColumnType } from "./types.ts";

const VERSION = 1;

/** What a checkpoint keeps of a Parquet output. */
export type ParquetCommit = {
  readonly version: number;
  /** The run was allowed to replace the output when it claimed it, so a restart need not ask again. */
  readonly replaces: boolean;
  readonly columns: ReadonlyArray<Survey>;
  readonly rows: Segment | null;
  /** The built file, in the last checkpoint. */
  readonly file: FileCommit | null;
};

/** Refuses what a later release has saved. */
export function checkCommitVersion(target: string, { version }: ParquetCommit): void {
  checkVersion(`The checkpoint of ${target}`, version, VERSION);
}

interface Settings {
  readonly runName: string | undefined;
  readonly overwrite: boolean;
  readonly declared: ReadonlyMap<string, ColumnType>;
  readonly compression: Compression;
}

/**
 * One runner's work on a Parquet file. Rows wait in a spool, and only the last commit does anything: it renames the
 * finished file into place. That is built before the last checkpoint, so a full disk cannot strand a finished run.
 */
export class ParquetOutput {
  readonly #target: string;
  readonly #folder: string;
  readonly #settings: Settings;
  /** The names of the hidden files beside the output start with these: those of any run, this run, this runner. */
  readonly #outputPrefix: string;
  readonly #runPrefix: string;
  readonly #runnerPrefix: string;
  #replaces: boolean;
  #columns: Columns;
  #spool: Spool;
  #built: FileCommit | null = null;
  /** Whether the latest commit left rows that are not in the output yet. */
  waiting = false;

  constructor(path: string, settings: Settings) {
    this.#target = fs.existsSync(path) ? fs.realpathSync(path) : path;
    this.#folder = dirname(this.#target);
    this.#settings = settings;
    this.#outputPrefix = `.tailrace-parquet-${shortHash(basename(this.#target))}-`;
    this.#runPrefix = `${this.#outputPrefix}${shortHash(settings.runName ?? "")}-`;
    this.#runnerPrefix = this.#runPrefix + randomBytes(6).toString("hex");
    this.#replaces = settings.overwrite;
    this.#columns = new Columns(settings.declared);
    this.#spool = this.#spoolAfter(null);
  }

  async start(resumed: ParquetCommit | undefined): Promise<void> {
    if (resumed) checkCommitVersion(this.#target, resumed);
    this.#replaces ||= resumed?.replaces === true;
    if (resumed?.file) return verifyCommit(this.#target, resumed.file);
    this.#checkFree();
    if (!resumed) return;
    this.#columns = new Columns(this.#settings.declared, resumed.columns);
    this.#spool = this.#spoolAfter(resumed.rows);
    // Damage is better found now than when the run ends.
    await this.#reading(resumed.rows, (frames) => {
      for (const _checked of frames);
    });
  }

  write(values: ReadonlyArray<unknown>): void {
    for (const value of values) this.#spool.add(this.#columns.cellsOf(value));
  }

  async prepare(last: boolean, signal: AbortSignal): Promise<ParquetCommit> {
    const claim = { version: VERSION, replaces: this.#replaces };
    if (!last) return { ...claim, columns: this.#columns.surveys(), rows: this.#spool.sync(), file: null };
    this.#checkFree();
    this.#built = await this.#reading(this.#spool.end(), (frames) => this.#build(frames, signal));
    return { ...claim, columns: [], rows: null, file: this.#built };
  }

  commit({ rows, file }: ParquetCommit): void {
    this.waiting = rows !== null;
    if (file === null) return;
    applyCommit(this.#target, file, this.#replaces);
    // Only a run that has just made the output clears up after others: a later one may be under way by now.
    const prefix = file.stage === this.#built?.stage ? this.#outputPrefix : this.#runPrefix;
    this.#built = null;
    for (const name of fs.readdirSync(this.#folder)) if (name.startsWith(prefix)) this.#remove(name);
  }

  close(): void {
    // Only a named run can have a checkpoint that still needs these files.
    const resumable = this.#settings.runName !== undefined;
    if (!resumable || this.#built === null) this.#remove(`${this.#runnerPrefix}.built`);
    this.#spool.close(resumable);
  }

  async #build(frames: Iterable<Uint8Array>, signal: AbortSignal): Promise<FileCommit> {
    // Loaded here, so that programs which write no Parquet do not wait for its library.
    const { buildParquet } = await import("./build.ts");
    signal.throwIfAborted();
    const stage = `${this.#runnerPrefix}.built`;
    // The output must not be more widely readable than the file it replaces.
    const mode = (fs.statSync(this.#target, { throwIfNoEntry: false })?.mode ?? 0o666) & 0o666;
    const file = fs.openSync(join(this.#folder, stage), "wx", mode | 0o600);
    const after = { size: 0, crc: 0 };
    try {
      for await (const bytes of buildParquet(frames, this.#columns.types(), this.#settings.compression, signal)) {
        writeFully(file, bytes, after.size);
        after.size += bytes.length;
        after.crc = crc32(bytes, after.crc);
      }
      fs.fsyncSync(file);
    } finally {
      fs.closeSync(file);
    }
    syncFolder(this.#folder);
    return { version: COMMIT_VERSION, generation: 0, before: null, after, stage };
  }

  async #reading<A>(end: Segment | null, use: (frames: Iterable<Uint8Array>) => A | Promise<A>): Promise<A> {
    try {
      return await use(spooledFrames(this.#folder, end));
    } catch (thrown) {
      throw thrown instanceof SpoolDamaged ? outputChanged(this.#target) : thrown;
    }
  }

  #spoolAfter(previous: Segment | null): Spool {
    return new Spool(this.#folder, `${this.#runnerPrefix}.rows`, previous);
  }

  #checkFree(): void {
    if (!this.#replaces && fs.existsSync(this.#target)) throw outputExists(this.#target);
  }

  #remove(name: string): void {
    fs.rmSync(join(this.#folder, name), { force: true });
  }
}

function shortHash(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 12);
}
