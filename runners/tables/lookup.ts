import { inspect } from "node:util";
import * as Effect from "effect/Effect";
import { TailraceError, usageError } from "../../core/errors.ts";
import { synchronous } from "../../dsl/eventually.ts";
import type { Input } from "../../dsl/from.ts";
import { named } from "../../dsl/options.ts";
import { type Transform, withStep } from "../../dsl/pipeline.ts";
import { DROP, type StepOptions } from "../../dsl/step.ts";
import type { KeyValue } from "../../dsl/steps/fold.ts";
import { snapshot } from "../../dsl/steps/snapshot.ts";
import { StateTable } from "../state/table.ts";
import { subRun } from "./sub_run.ts";

const MISSING = ["fail", "keep", "drop"] as const;
const REPEATED = ["fail", "first", "last"] as const;
const UNMATCHED = "unmatched";

type Missing = (typeof MISSING)[number];

/** Options of {@link lookup}. */
export interface LookupOptions<A, K, M extends Missing = Missing> extends StepOptions {
  /** The key to look up for a value. Keys are compared by value. */
  readonly by: (value: A) => K;
  /** For a key that the table lacks: `fail` (default) under the error policy, `keep` with no match, or `drop`. */
  readonly missing?: M;
  /** For a key that the table has twice: `fail` (default) before any value is read, or the row that counts. */
  readonly repeated?: (typeof REPEATED)[number];
}

/** A value, with its own copy of what the table has for it. */
export interface Matched<A, Row> {
  readonly value: A;
  readonly match: Row;
}

type Match<Row, M> = "keep" extends M ? Row | undefined : Row;

/**
 * Pairs each value with its row in a table: a bounded pipeline, source or array whose rows have a `key`, or else a Map
 * or `{ key, value }` results. The table is read whole each time that a run starts or resumes.
 */
export function lookup<A, Row, K, R = never, M extends Missing = "fail">(
  table: Input<Row, R>,
  options: LookupOptions<A, K, M> & { readonly key: (row: Row) => K },
): Transform<A, Matched<A, Match<Row, M>>, R>;
export function lookup<A, Row, K, R = never, M extends Missing = "fail">(
  table: ReadonlyMap<K, Row> | Input<KeyValue<K, Row>, R>,
  options: LookupOptions<A, NoInfer<K>, M>,
): Transform<A, Matched<A, Match<Row, M>>, R>;
export function lookup(
  table: Input<unknown, unknown>,
  options: LookupOptions<unknown, unknown> & { readonly key?: (row: never) => unknown },
): Transform<unknown, unknown, unknown> {
  if (typeof options?.by !== "function") {
    throw usageError("lookup needs a key for each value", "Pass { by: (value) => key }");
  }
  const { by, key } = options;
  const missing = oneOf("missing", options.missing ?? "fail", MISSING);
  const repeated = oneOf("repeated", options.repeated ?? "fail", REPEATED);
  const rows = subRun("lookup", table, {});
  const entryOf = (row: unknown): readonly [unknown, unknown] => {
    if (key !== undefined) return [synchronous(key(row as never)), row];
    if (table instanceof Map) return row as [unknown, unknown];
    if (typeof row === "object" && row !== null && "key" in row && "value" in row) return [row.key, row.value];
    throw usageError("The rows of lookup's table are not { key, value }", "Pass { key: (row) => key }");
  };

  const load = Effect.gen(function* () {
    const index = yield* Effect.acquireRelease(
      Effect.sync(() => new StateTable<unknown>("lookup", false)),
      (index) => Effect.sync(() => index.close()),
    );
    yield* rows.into((values) => {
      for (const [key, row] of values.map(entryOf)) {
        if (repeated === "last" || !index.has(key)) index.set(key, row);
        else if (repeated === "fail") throw refused(`has the key ${shown(key)} twice`, 'repeated: "first" or "last"');
      }
    });
    return index;
  });

  return (self) =>
    withStep(self, {
      ...named("lookup", options, ["by", "key", "missing", "repeated"]),
      shape: "one",
      open: (context) =>
        Effect.map(load, (index) => {
          const unmatched = context.counter(UNMATCHED);
          return {
            apply: (value: unknown) => {
              const key = synchronous(by(value));
              const row = index.get(key);
              if (row !== undefined || missing === "keep" || index.has(key)) return { value, match: snapshot(row) };
              if (missing === "fail") throw refused(`has no key ${shown(key)}`, 'missing: "keep" or "drop"');
              unmatched.count++;
              return DROP;
            },
          };
        }),
      review: (counts) => counts[UNMATCHED] > 0 ? [`Values dropped for lack of a match: ${counts[UNMATCHED]}`] : [],
    });
}

function oneOf<T extends string>(option: string, value: T, allowed: ReadonlyArray<T>): T {
  if (allowed.includes(value)) return value;
  throw usageError(`The option ${option} of lookup cannot be ${String(value)}`, `Use one of ${allowed.join(", ")}`);
}

function shown(key: unknown): string {
  return inspect(key, { breakLength: Infinity, maxStringLength: 100, maxArrayLength: 10 });
}

function refused(what: string, option: string): TailraceError {
  return new TailraceError({
    kind: "data",
    problem: `The table of lookup ${what}`,
    hint: `Mend the table, or pass ${option}`,
  });
}
