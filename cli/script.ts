import { statSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { stripVTControlCharacters } from "node:util";
import { carriedFile, loadModule } from "../core/carried.ts";
import { messageOf, TailraceError, usageError } from "../core/errors.ts";
import { sharePackages } from "./packages.ts";

/** Loads a user's module, wherever it is, and gives its exports. */
export async function importScript(file: string): Promise<Record<string, unknown>> {
  const path = resolve(file);
  const fault = carriedFile("script", path, faultOf);
  if (fault !== null) throw usageError(`The script ${path} ${fault}`, "Give the path of a .ts file");
  await sharePackages();
  try {
    return await loadModule(pathToFileURL(path).href);
  } catch (cause) {
    if (cause instanceof TailraceError) throw cause;
    const problem = `Cannot load ${file}: ${describe(cause)}`;
    throw new TailraceError({
      kind: "usage",
      problem,
      hint: "Correct the script; TAILRACE_DEBUG=1 shows the stack",
      cause,
    });
  }
}

function faultOf(path: string): string | null {
  const found = statSync(path, { throwIfNoEntry: false });
  if (found === undefined) return "does not exist";
  return found.isFile() ? null : "is not a file";
}

function describe(thrown: unknown): string {
  // Bun reports several syntax errors as one error that lists them, each with its position apart from its text.
  const first = (thrown as { errors?: unknown[] } | undefined)?.errors?.[0] ?? thrown;
  const { message, position } = (first ?? {}) as { message?: unknown; position?: { file: string; line: number } };
  const text = stripVTControlCharacters(typeof message === "string" ? message : messageOf(first));
  const plain = text.trimEnd().replace(/\n\s+at (\S+:\d+:\d+)$/gm, " ($1)");
  return position?.line ? `${plain} (${position.file}:${position.line})` : plain;
}
