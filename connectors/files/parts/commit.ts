import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { checkReplaceable, codeOf, outputChanged, syncFolder } from "../commit.ts";
import { isFolder, partName, REPLACED } from "./names.ts";

/** The format of {@link PartsCommit}. */
export const PARTS_VERSION = 1;

/** The folder in a stage that holds a step's parts, under their final names. */
export const READY = "ready";

/** One step of a folder of parts, as a checkpoint keeps it. */
export type PartsCommit = {
  /** The version. It also tells this record from that of a single file. */
  readonly parts: number;
  /** The hidden folder beside the output that holds the step's parts. */
  readonly stage: string;
  /** How many parts the folder has before and after the step. With none, the run has not yet made it. */
  readonly before: number;
  readonly after: number;
  /** The size of all parts after the step. */
  readonly bytes: number;
  /** What becomes of anything that is at the path when the folder is made. `adopt`: it is the first part. */
  readonly existing: "refuse" | "replace" | "adopt";
};

/** A folder of parts. */
export type PartsOutput = { readonly target: string; readonly extension: string };

/** Whether a checkpoint's record is that of a folder. */
export function isPartsCommit(commit: unknown): commit is PartsCommit {
  return typeof commit === "object" && commit !== null && "parts" in commit;
}

/** Shows a step's parts. Each rename can happen only once, so a repeat is harmless, even from two processes at once. */
export function applyParts(output: PartsOutput, commit: PartsCommit): void {
  const { target, extension } = output;
  if (commit.after === commit.before) return;
  const ready = readyFolder(target, commit);
  if (commit.before === 0) makeFolder(output, ready, commit.existing);
  for (let number = commit.before + 1; number <= commit.after; number++) {
    const name = partName(number, extension);
    if (commit.before > 0) renameOnce(join(ready, name), join(target, name));
    if (sizeOf(join(target, name)) === undefined) throw outputChanged(target);
  }
  syncFolder(target);
}

/** Checks, before a run resumes, that each part is in the output or the stage, and that their sizes add up. */
export function verifyParts({ target, extension }: PartsOutput, commit: PartsCommit): void {
  if (commit.after === 0) return;
  const ready = readyFolder(target, commit);
  const made = commit.before > 0 || !fs.existsSync(ready);
  let bytes = 0;
  for (let number = 1; number <= commit.after; number++) {
    const name = partName(number, extension);
    const unadopted = !made && number === 1 && commit.existing === "adopt";
    // In the order in which a part moves, since another runner may be committing.
    const places = [...unadopted ? [target] : [], join(ready, name), join(target, name)];
    const size = places.reduce<number | undefined>((found, place) => found ?? sizeOf(place), undefined);
    if (size === undefined) throw outputChanged(target);
    bytes += size;
  }
  const hasMore = made && sizeOf(join(target, partName(commit.after + 1, extension))) !== undefined;
  if (bytes !== commit.bytes || hasMore) throw outputChanged(target);
}

/** The size of a file, if there is one. */
export function sizeOf(path: string): number | undefined {
  try {
    const found = fs.statSync(path);
    return found.isFile() ? found.size : undefined;
  } catch (thrown) {
    if (codeOf(thrown) === "ENOENT" || codeOf(thrown) === "ENOTDIR") return undefined;
    throw thrown;
  }
}

/**
 * What was at the path moves into the new folder, which then takes its place. So a late runner cannot move the new
 * output aside: the place that it would move it to has gone with the second rename.
 */
function makeFolder({ target, extension }: PartsOutput, ready: string, existing: PartsCommit["existing"]): void {
  if (fs.existsSync(target) && fs.existsSync(ready)) {
    if (existing !== "adopt") checkReplaceable(target, existing === "replace");
    renameOnce(target, join(ready, existing === "adopt" ? partName(1, extension) : REPLACED));
    syncFolder(dirname(target));
  }
  renameOnce(ready, target);
  syncFolder(dirname(target));
  if (isFolder(target)) fs.rmSync(join(target, REPLACED), { recursive: true, force: true });
}

function readyFolder(target: string, { stage }: PartsCommit): string {
  return join(dirname(target), stage, READY);
}

function renameOnce(from: string, to: string): void {
  try {
    fs.renameSync(from, to);
  } catch (thrown) {
    if (codeOf(thrown) !== "ENOENT") throw thrown;
  }
}
