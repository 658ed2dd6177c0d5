import { Buffer } from "node:buffer";
import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { gunzipSync } from "node:zlib";
import { carriedExists, carriedFile } from "../../core/carried.ts";
import { messageOf, usageError } from "../../core/errors.ts";
import { type Element, errorAt } from "./element.ts";

/** Of one file, and of a definition with all that it includes. */
export const MAX_BYTES = 8 * 1024 * 1024;

/** The file that an element names, from the working folder or else from the element's own file. */
export function locate(element: Element, address: string): string | undefined {
  // One letter before a colon is a Windows drive.
  const [prefix = "", scheme = "file"] = /^([a-z][a-z\d+.-]+):/i.exec(address) ?? [];
  const rest = address.slice(prefix.length);
  const onClasspath = scheme.toLowerCase() === "classpath";
  if (!onClasspath && scheme.toLowerCase() !== "file") {
    throw errorAt(element, `a definition is not loaded from ${prefix} addresses`, "Save the file, and give its path");
  }
  const path = onClasspath ? rest.replace(/^\/+/, "") : prefix ? rest.replace(/^\/\/(localhost(?=\/))?/, "") : rest;
  const folder = dirname(element.file);
  // A plain path may name a resource on the classpath, with a leading slash.
  const candidates = [path, prefix ? resolve(folder, path) : join(folder, path)];
  return candidates.find(carriedExists);
}

/** The text of a file, with LF for every line end. A byte-order mark counts for more than the `given` encoding. */
export function readText(path: string, format: "xml" | "properties", given?: string): string {
  return carriedFile(format, path, () => decodedText(path, format, given));
}

function decodedText(path: string, format: "xml" | "properties", given: string | undefined): string {
  const bytes = readBytes(path);
  const encoding = markedEncoding(bytes, path) ?? (format === "xml" ? declaredEncoding(bytes) : given) ?? "utf-8";
  return decode(bytes, encoding, path, format).replace(/\r\n?/g, "\n");
}

function readBytes(path: string): Buffer {
  let reason: string;
  try {
    const stats = statSync(path);
    if (stats.isFile() && stats.size <= MAX_BYTES) {
      const bytes = readFileSync(path);
      return /\.gz$/i.test(path) ? gunzipSync(bytes, { maxOutputLength: MAX_BYTES }) : bytes;
    }
    reason = stats.isFile() ? "it is too large" : "it is not a file";
  } catch (thrown) {
    reason = existsSync(path) ? messageOf(thrown) : "there is no such file";
  }
  throw usageError(`Cannot read ${path}: ${reason}`, `Give the path of a file of at most ${MAX_BYTES >> 20} MiB`);
}

function markedEncoding(bytes: Buffer, path: string): string | undefined {
  const start = bytes.toString("hex", 0, 4);
  if (/^(fffe0000|0000|..000000)/.test(start)) throw usageError(`${path} is UTF-32 or not text`, "Save it as UTF-8");
  if (start.startsWith("efbbbf")) return "utf-8";
  if (/^(fffe|..00)/.test(start)) return "utf-16le";
  if (/^(feff|00)/.test(start)) return "utf-16be";
}

function declaredEncoding(bytes: Buffer): string | undefined {
  const label = /^\s*<\?xml[^>]*?encoding\s*=\s*["']([^"']+)/.exec(bytes.toString("latin1", 0, 1024))?.[1];
  // A declaration that reads as ASCII is not in UTF-16, whatever it says.
  return label === undefined || /^utf-?16/i.test(label) ? undefined : label;
}

function decode(bytes: Buffer, encoding: string, path: string, format: "xml" | "properties"): string {
  let lenient: string;
  try {
    lenient = new TextDecoder(encoding).decode(bytes);
  } catch {
    throw usageError(`${path}:1: unknown encoding "${encoding}"`, "Save the file as UTF-8, and declare that");
  }
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    // It has all that can be printed of ISO 8859-1, Java's own encoding for properties files.
    if (format === "properties" && encoding === "utf-8") return new TextDecoder("windows-1252").decode(bytes);
    throw usageError(
      `${path}:${lenient.split("\ufffd", 1)[0].split("\n").length}: the text is not valid ${encoding}`,
      'Save the file as UTF-8, or declare its encoding: <?xml version="1.0" encoding="windows-1252"?>',
    );
  }
}
