import * as Effect from "effect/Effect";
import { usageError } from "../core/errors.ts";
import { type Database, on, type Work } from "./database.ts";
import { pointAt } from "./failures.ts";

/** A node of DuckDB's syntax tree. */
// deno-lint-ignore no-explicit-any
export type Syntax = Readonly<Record<string, any>>;

/** With these, only the parser can tell where a constant ends. */
const INTRICATE = /[\\$]|\/\*/;
const QUOTED_OR_COMMENT = /'[^']*'|"[^"]*"|--[^\r\n]*/g;

/** Checks that text is one query. Gives its tree, or `undefined` for a PIVOT, which DuckDB gives none for. */
export const parseQuery: (database: Database, text: string) => Work<Syntax | undefined> = Effect.fnUntraced(
  function* (database, text) {
    const connection = yield* database.connect;
    const result = yield* on(
      connection,
      () => connection.runAndReadAll("SELECT json_serialize_sql($1::VARCHAR, skip_null := true)", [text]),
    );
    const { error_type: fault, error_message: message, position, statements } = JSON.parse(
      result.getRows()[0][0] as string,
    );
    if (fault === "parser") {
      const at = position === undefined
        ? ""
        : `\n${pointAt(text, [...text].slice(0, Number(position)).join("").length)}`;
      return yield* usageError(`The query cannot be read: ${message}${at}`);
    }
    if (statements?.length === 1) return statements[0] as Syntax;
    const bare = INTRICATE.test(text) ? text : text.replace(QUOTED_OR_COMMENT, " ");
    if (fault !== undefined && /^[^;]*\bpivot\b[^;]*;?\s*$/i.test(bare)) return undefined;
    return yield* usageError("The SQL must be exactly one query", "Write one SELECT, PIVOT, DESCRIBE or SUMMARIZE");
  },
  Effect.scoped,
);

/** Every node of a tree, parents first. */
export function* nodesIn(tree: unknown): Iterable<Syntax> {
  if (typeof tree !== "object" || tree === null) return;
  if (!Array.isArray(tree)) yield tree as Syntax;
  for (const child of Object.values(tree)) yield* nodesIn(child);
}

/** Whether two names are the same to SQL. */
export function sameName(a: string | undefined, b: string): boolean {
  return a?.toLowerCase() === b.toLowerCase();
}
