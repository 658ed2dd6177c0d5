import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { TailraceError } from "../../../core/errors.ts";
import { checkReplaceable, outputChanged, syncFolder } from "../commit.ts";
import { stagePrefix } from "../staged_file.ts";
import { checkVersion } from "../versions.ts";
import { applyParts, PARTS_VERSION, type PartsCommit, type PartsOutput, READY, sizeOf, verifyParts } from "./commit.ts";
import { partName } from "./names.ts";

/** A finished part in a stage. */
export type Part = { readonly name: string; readonly size: number };

/** The file in each stage that shows a task that it shares the coordinator's storage. */
export const PROBE = "probe";

/** The way out when a task and the coordinator do not see the same files. */
export const SHARE_STORAGE = "Write to storage that this machine and every executor mount at the same path, " +
  "such as NFS, or write to Cassandra, PostgreSQL or Kafka";

/**
 * One runner's work on a folder of parts. Each step between two checkpoints has a stage: a hidden folder beside the
 * output, named by the runner's generation and the step. A lost attempt can write only there, and goes with it.
 */
export class PartsFolder {
  readonly #output: PartsOutput;
  readonly #parent: string;
  readonly #prefix: string;
  #existing: PartsCommit["existing"];
  #generation = 0;
  #step = 0;
  /** The parts that are prepared, and the size of those and the taken ones. */
  #count = 0;
  #bytes = 0;
  #taken: Part[] = [];
  #stage: string | undefined;
  #uncommitted: string | undefined;

  constructor(path: string, extension: string, overwrite: boolean) {
    const target = behindLinks(path);
    this.#output = { target, extension };
    this.#parent = dirname(target);
    this.#prefix = `${stagePrefix(target).slice(0, -1)}.parts-`;
    this.#existing = overwrite ? "replace" : "refuse";
  }

  /** Whether the output would have no part if the run ended now. */
  get isEmpty(): boolean {
    return this.#count === 0 && this.#taken.length === 0 && this.#existing !== "adopt";
  }

  start(resumed: PartsCommit | undefined): void {
    if (resumed) checkVersion(`The checkpoint of ${this.#output.target}`, resumed.parts, PARTS_VERSION);
    if (resumed) verifyParts(this.#output, resumed);
    if (resumed?.existing === "replace") this.#existing = "replace";
    this.#count = resumed?.after ?? 0;
    this.#bytes = resumed?.bytes ?? 0;
    if (this.isEmpty) checkReplaceable(this.#output.target, this.#existing === "replace");
    const known = [...this.#stages(), ...resumed ? [resumed.stage] : []];
    this.#generation = 1 + Math.max(0, ...known.map((stage) => this.#orderOf(stage).generation));
  }

  /** Starts after a runner that wrote a single file, of this size. The first commit makes it the first part. */
  startAfterFile(size: number): void {
    this.#existing = "adopt";
    this.start(undefined);
    this.#bytes = size;
  }

  /** The path of this step's stage. */
  stage(): string {
    if (this.#stage === undefined) {
      const name = `${this.#prefix}${this.#generation}-${++this.#step}-${randomBytes(6).toString("hex")}`;
      fs.mkdirSync(join(this.#parent, name), this.#mode());
      this.#stage = name;
      fs.writeFileSync(join(this.#parent, name, PROBE), "");
    }
    return join(this.#parent, this.#stage);
  }

  /** Makes a part in the stage the next of the output. */
  take(part: Part): void {
    const size = sizeOf(join(this.stage(), part.name));
    if (size !== part.size) {
      const found = size === undefined ? "is not there" : `has ${size}`;
      const problem =
        `A task wrote ${part.size} bytes of ${this.#output.target}, but on this machine its part ${found}`;
      throw new TailraceError({ kind: "failed", problem, hint: SHARE_STORAGE });
    }
    this.#taken.push(part);
    this.#bytes += size;
  }

  prepare(): PartsCommit {
    const { target, extension } = this.#output;
    const stage = this.stage();
    const before = this.#count;
    if (before > 0 && sizeOf(join(target, partName(before, extension))) === undefined) throw outputChanged(target);
    if (before === 0 && this.#existing === "adopt") this.#count++;
    if (this.#count + this.#taken.length > before) {
      const ready = join(stage, READY);
      fs.mkdirSync(ready, this.#mode());
      for (const { name } of this.#taken.splice(0)) {
        fs.renameSync(join(stage, name), join(ready, partName(++this.#count, extension)));
      }
      for (const folder of [ready, stage, this.#parent]) syncFolder(folder);
    }
    this.#uncommitted = this.#stage;
    this.#stage = undefined;
    const counts = { before, after: this.#count, bytes: this.#bytes };
    return { parts: PARTS_VERSION, stage: basename(stage), ...counts, existing: this.#existing };
  }

  commit(prepared: PartsCommit): void {
    applyParts(this.#output, prepared);
    if (prepared.stage === this.#uncommitted) this.#uncommitted = undefined;
    const stages = this.#stages();
    // While this stage exists, any runner that starts takes a higher generation. So it goes last.
    if (!stages.includes(prepared.stage)) return;
    const saved = this.#orderOf(prepared.stage);
    for (const stage of stages) {
      const { generation, step } = this.#orderOf(stage);
      const isSpent = (generation - saved.generation || step - saved.step) <= 0;
      if (isSpent && stage !== prepared.stage) this.#remove(stage);
    }
    if (prepared.before === 0) {
      for (const name of this.#namesWith(stagePrefix(this.#output.target))) this.#remove(name);
    }
    this.#remove(prepared.stage);
  }

  close({ keepPrepared }: { keepPrepared: boolean }): void {
    if (this.#stage) this.#remove(this.#stage);
    if (!keepPrepared && this.#uncommitted) this.#remove(this.#uncommitted);
  }

  /** The folder must not be more widely readable than what it replaces. */
  #mode(): number {
    const mode = (fs.statSync(this.#output.target, { throwIfNoEntry: false })?.mode ?? 0o777) & 0o777;
    return mode | (mode & 0o444) >> 2 | 0o700;
  }

  #stages(): string[] {
    return this.#namesWith(this.#prefix);
  }

  #namesWith(prefix: string): string[] {
    return fs.readdirSync(this.#parent).filter((name) => name.startsWith(prefix));
  }

  #orderOf(stage: string): { generation: number; step: number } {
    const [generation, step] = stage.slice(this.#prefix.length).split("-").map((digits) => Number(digits) || 0);
    return { generation, step };
  }

  #remove(name: string): void {
    try {
      fs.rmSync(join(this.#parent, name), { recursive: true, force: true, maxRetries: 2 });
    } catch {
      // A lost attempt is still writing there. The next commit tries again.
    }
  }
}

/** Follows even a link to nothing, which is what a crash between the renames of the first commit leaves. */
function behindLinks(path: string): string {
  const isLink = fs.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
  if (!isLink) return path;
  // This throws at a loop of links.
  fs.statSync(path, { throwIfNoEntry: false });
  return behindLinks(resolve(fs.realpathSync(dirname(path)), fs.readlinkSync(path)));
}
