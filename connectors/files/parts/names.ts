import { existsSync, readdirSync, statSync } from "node:fs";
import { type Format, formatOf } from "../formats.ts";

/** Holds, for a moment, the output that a folder of parts has replaced. */
export const REPLACED = ".tailrace-replaced";

const PART = /^part-\d{8,}\.(?:ndjson|jsonl|csv|tsv|parquet)(?:\.gz)?$/;

/** The name of a part, counted from 1. */
export function partName(number: number, extension: string): string {
  return `part-${String(number).padStart(8, "0")}.${extension}`;
}

/** What the parts of an output end in: its own extension, if that names the format. */
export function partExtension(path: string, format: Format): string {
  const name = format === "ndjson" && /\.jsonl(\.gz)?$/i.test(path) ? "jsonl" : format;
  return format !== "parquet" && /\.gz$/i.test(path) ? `${name}.gz` : name;
}

/** Whether a path leads to a folder. */
export function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path, { throwIfNoEntry: false })?.isDirectory() === true;
}

/** The names in a folder: its parts in order, and all else. */
export function listFolder(folder: string): { parts: string[]; others: string[] } {
  const parts: string[] = [];
  const others: string[] = [];
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    if (PART.test(entry.name) && !entry.isDirectory()) parts.push(entry.name);
    else if (entry.name !== REPLACED) others.push(entry.name);
  }
  const numberOf = (name: string): number => Number.parseInt(name.slice("part-".length));
  return { parts: parts.sort().sort((a, b) => numberOf(a) - numberOf(b)), others: others.sort() };
}

/** Whether a path is a folder that `overwrite` may replace. */
export function holdsOnlyParts(path: string): boolean {
  return isFolder(path) && listFolder(path).others.length === 0;
}

/** The format that the parts of a folder show, or else the extension of the path. */
export function formatAt(path: string): Format | undefined {
  const [first] = path !== "-" && isFolder(path) ? listFolder(path).parts : [];
  return formatOf(first ?? path);
}
