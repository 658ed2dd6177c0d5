import { join } from "node:path";
import * as Effect from "effect/Effect";
import type * as Schema from "effect/Schema";
import type * as Scope from "effect/Scope";
import * as Stream from "effect/Stream";
import { type TailraceError, usageError } from "../core/errors.ts";
import { refuseUnknownOptions } from "../core/options.ts";
import { from, type Input } from "../dsl/from.ts";
import type { ErrorPolicy } from "../dsl/step.ts";
import { arrowOf } from "./arrow.ts";
import { attempt, type Database, openDatabase, type Resources, type Work } from "./database.ts";
import { keep, selectKept } from "./kept.ts";
import { load } from "./load.ts";
import { checkOutput, copyToParquet } from "./parquet.ts";
import { objectOf, openResult, valuesOf } from "./results.ts";
import { readerOf, tableOf } from "./schemas.ts";
import { Shape } from "./shape.ts";
import { openSpool } from "./spool.ts";
import { type Parameter, runQuery } from "./statement.ts";
import { parseQuery } from "./syntax.ts";
import { privateFolder } from "./temporary.ts";

const FRAME = "~tailrace/frame";

/** A description of a table with rows of type `A`. Nothing is read until `collect`, `toStream` or the like. */
export interface DataFrame<out A, out R = never> {
  readonly [FRAME]: { readonly gives?: () => A; readonly needs?: () => R };
}

/** A row that no Schema describes. */
export type Row = Record<string, unknown>;

/** How to work out a DataFrame. */
export interface EvaluationOptions extends Resources {
  /** For the pipelines' steps that have no policy of their own. Default: `fail`. */
  readonly onError?: ErrorPolicy;
}

/** How to write a DataFrame as Parquet. */
export interface ParquetOptions extends EvaluationOptions {
  /** Replaces a file that exists. Default: it is an error. */
  readonly overwrite?: boolean;
}

const EVALUATION_OPTIONS = ["memoryLimit", "tempDir", "onError"];

type Tables = Readonly<Record<string, DataFrame<unknown, unknown>>>;
type NeedsOf<T extends Tables> = {
  [Name in keyof T]: T[Name] extends DataFrame<unknown, infer R> ? R : never;
}[keyof T];

/** What a query takes besides its tables. */
export interface QueryOptions<A> {
  /** The values for `$name`. */
  readonly params?: Readonly<Record<string, Parameter>>;
  /** Checks and types the rows of the result. */
  readonly schema?: Schema.Schema<A>;
}

interface Evaluation {
  readonly database: Database;
  readonly onError: ErrorPolicy | undefined;
  /** The SELECT for a frame, which is worked out once however often it is used. */
  readonly selectOf: (frame: DataFrame<unknown, unknown>) => Work<string, unknown>;
}

interface Definition {
  readonly schema: Schema.Top | undefined;
  readonly select: (evaluation: Evaluation) => Work<string, unknown>;
}

function define<A, R>(definition: Definition): DataFrame<A, R> {
  return { [FRAME]: definition as object };
}

function definitionOf(frame: DataFrame<unknown, unknown>): Definition {
  if (frame?.[FRAME] === undefined) {
    throw usageError("The value is not a DataFrame", "Make one with Sql.frame(pipeline)");
  }
  return frame[FRAME] as Definition;
}

/**
 * A pipeline, or any source, as a DataFrame. Its columns are those of the Schema or, without one, of the values.
 *
 * @example
 * ```ts
 * const Deposit = Schema.Struct({ account: Schema.String, amount: Schema.Int });
 * const deposits = Sql.frame([{ account: "a-1", amount: 5 }], Deposit);
 * ```
 */
export function frame<A, R = never>(input: Input<NoInfer<A>, R>, schema: Schema.Schema<A>): DataFrame<A, R>;
export function frame<R = never>(input: Input<unknown, R>): DataFrame<Row, R>;
export function frame(input: Input<unknown, unknown>, schema?: Schema.Top): DataFrame<unknown, unknown> {
  const pipeline = from(input);
  return define({
    schema,
    select: Effect.fnUntraced(function* ({ database, onError }) {
      const table = yield* attempt(() => schema && tableOf(schema));
      const spool = yield* openSpool(database, table?.shape ?? new Shape(), table?.rowOf);
      yield* load(pipeline, spool, { onError });
      return yield* spool.select();
    }),
  });
}

/**
 * The result of a query over DataFrames, which it knows by their names in `tables`.
 *
 * @example
 * ```ts
 * const deposits = Sql.frame([{ account: "a-1", amount: 5 }]);
 * const text = "SELECT sum(amount) AS total FROM deposits WHERE account = $account";
 * const rows = await Sql.collectPromise(Sql.query(text, { deposits }, { params: { account: "a-1" } }));
 * ```
 */
export function query<T extends Tables, A = Row>(
  text: string,
  tables: T,
  options: QueryOptions<A> = {},
): DataFrame<A, NeedsOf<T>> {
  refuseUnknownOptions("Sql.query", options, ["params", "schema"]);
  const { params, schema } = options;
  Object.values(tables ?? {}).forEach(definitionOf);
  return define({
    schema,
    select: Effect.fnUntraced(function* ({ database, selectOf }) {
      const syntax = yield* parseQuery(database, text);
      const selects: Array<[string, string]> = [];
      for (const [name, table] of Object.entries(tables ?? {})) selects.push([name, yield* selectOf(table)]);
      return yield* runQuery(database, { text, syntax, params, tables: Object.fromEntries(selects) });
    }),
  });
}

function evaluate<R>(
  call: string,
  frame: DataFrame<unknown, R>,
  options: EvaluationOptions,
): Work<{ database: Database; select: string }, R | Scope.Scope> {
  return Effect.gen(function* () {
    yield* attempt(() => refuseUnknownOptions(call, options, EVALUATION_OPTIONS));
    yield* attempt(() => definitionOf(frame));
    const database = yield* openDatabase(options);
    const known = new Map<unknown, string>();
    const selectOf: Evaluation["selectOf"] = Effect.fnUntraced(function* (frame) {
      if (!known.has(frame)) {
        known.set(frame, yield* definitionOf(frame).select({ database, onError: options.onError, selectOf }));
      }
      return known.get(frame)!;
    });
    return { database, select: yield* selectOf(frame) as Work<string, R> };
  });
}

function rowsOf<A, R>(
  call: string,
  frame: DataFrame<A, R>,
  options: EvaluationOptions = {},
): Stream.Stream<A, TailraceError, R> {
  return Stream.unwrap(Effect.gen(function* () {
    const read = yield* attempt(() => readerOf(definitionOf(frame).schema));
    const { database, select } = yield* evaluate(call, frame, options);
    const result = yield* openResult(database, select);
    return valuesOf(database.duckdb, result).pipe(
      Stream.mapEffect((rows) => attempt(() => rows.map((row) => read(objectOf(result.names, row)) as A))),
      Stream.flattenIterable,
    );
  })) as Stream.Stream<A, TailraceError, R>;
}

/** The rows as an Effect Stream, which `Pipeline.from` takes. They need not fit in memory. */
export function toStream<A, R>(
  frame: DataFrame<A, R>,
  options?: EvaluationOptions,
): Stream.Stream<A, TailraceError, R> {
  return rowsOf("Sql.toStream", frame, options);
}

/** Works out a DataFrame, and gives all its rows. */
export function collect<A, R>(
  frame: DataFrame<A, R>,
  options?: EvaluationOptions,
): Effect.Effect<A[], TailraceError, R> {
  return Stream.runCollect(rowsOf("Sql.collect", frame, options));
}

/** {@link collect} for code without Effect. */
export function collectPromise<A>(frame: DataFrame<A>, options?: EvaluationOptions): Promise<A[]> {
  return Effect.runPromise(collect(frame, options));
}

/** All the rows in Arrow's IPC stream format, which any Arrow library's `tableFromIPC` reads. */
export function toArrow<R>(
  frame: DataFrame<unknown, R>,
  options: EvaluationOptions = {},
): Effect.Effect<Uint8Array, TailraceError, R> {
  return Effect.scoped(Effect.gen(function* () {
    const { database, select } = yield* evaluate("Sql.toArrow", frame, options);
    return yield* arrowOf(database.duckdb, yield* openResult(database, select));
  }));
}

/** Writes a Parquet file, which appears whole or not at all. Gives the number of rows. */
export function writeParquet<R>(
  frame: DataFrame<unknown, R>,
  path: string,
  options: ParquetOptions = {},
): Effect.Effect<number, TailraceError, R> {
  return Effect.scoped(Effect.gen(function* () {
    yield* attempt(() => refuseUnknownOptions("Sql.writeParquet", options, [...EVALUATION_OPTIONS, "overwrite"]));
    const { overwrite, ...others } = options;
    yield* attempt(() => checkOutput(path, overwrite));
    const { database, select } = yield* evaluate("Sql.writeParquet", frame, others);
    return yield* copyToParquet(database, select, path, overwrite);
  }));
}

/** Works out a DataFrame now, and keeps it on disk until the scope ends, so that many queries read its sources once. */
export function cache<A, R>(
  frame: DataFrame<A, R>,
  options: EvaluationOptions = {},
): Effect.Effect<DataFrame<A>, TailraceError, R | Scope.Scope> {
  return Effect.gen(function* () {
    yield* attempt(() => refuseUnknownOptions("Sql.cache", options, EVALUATION_OPTIONS));
    const path = join(yield* privateFolder(options.tempDir), "cache.duckdb");
    yield* Effect.scoped(
      Effect.flatMap(evaluate("Sql.cache", frame, options), ({ database, select }) => keep(database, select, path)),
    );
    return define<A, never>({
      schema: definitionOf(frame).schema,
      select: ({ database }) => selectKept(database, path),
    });
  });
}
