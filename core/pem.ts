import { readFileSync } from "node:fs";
import { carriedFile } from "./carried.ts";
import { usageError } from "./errors.ts";

function isPem(text: string): boolean {
  return text.includes("-----BEGIN");
}

/** PEM text as it is, or that of a file. Errors show only `shownAs`, since the value can be a key. */
export function pemOf(given: string, shownAs: string): string {
  if (isPem(given)) return given;
  let text: string;
  try {
    text = carriedFile("PEM", given, (path) => readFileSync(path, "utf8"));
  } catch (error) {
    const { code = "not a path" } = error as { code?: string };
    throw usageError(`${shownAs} cannot be read (${code})`, "Give the path of a PEM file, or PEM text");
  }
  if (isPem(text)) return text;
  throw usageError(`${shownAs} is not in PEM format`, "Convert a Java key store with keytool and openssl");
}
