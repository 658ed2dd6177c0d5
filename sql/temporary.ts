import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import process from "node:process";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { messageOf, type TailraceError, usageError } from "../core/errors.ts";

const paths = new Set<string>();
const remove = (path: string): void => rmSync(path, { recursive: true, force: true });
const removeAll = (): void => paths.forEach(remove);

/** The path that `make` gives is removed when the scope ends, or when the process exits before that. */
export function temporary<E>(make: Effect.Effect<string, E>): Effect.Effect<string, E, Scope.Scope> {
  return Effect.acquireRelease(
    Effect.map(make, (path) => {
      if (paths.size === 0) process.on("exit", removeAll);
      paths.add(path);
      return path;
    }),
    (path) =>
      Effect.sync(() => {
        paths.delete(path);
        if (paths.size === 0) process.off("exit", removeAll);
        remove(path);
      }),
  );
}

/** A new {@link temporary} folder that only this user can read. */
export function privateFolder(
  parent: string = process.env.TAILRACE_SPILL_DIR || tmpdir(),
): Effect.Effect<string, TailraceError, Scope.Scope> {
  return temporary(Effect.try({
    try: () => mkdtempSync(join(resolve(parent), "tailrace-sql-")),
    catch: (thrown) =>
      usageError(`Cannot keep temporary files in ${parent}: ${messageOf(thrown)}`, "Name a folder that exists"),
  }));
}
