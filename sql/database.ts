import { availableParallelism } from "node:os";
import { join } from "node:path";
import type { DuckDBConnection, DuckDBInstance } from "@duckdb/node-api";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { asTailraceError, type TailraceError, usageError } from "../core/errors.ts";
import { loadOptional } from "../core/optional.ts";
import { privateFolder } from "./temporary.ts";

export type Work<A, R = never> = Effect.Effect<A, TailraceError, R>;
export type DuckDb = typeof import("@duckdb/node-api");

/** What DuckDB may use. */
export interface Resources {
  /** Such as `500MB` or `4GB`. What does not fit goes to `tempDir`. Default: 80% of the machine's memory. */
  readonly memoryLimit?: string;
  /** Where rows wait and spill, in a private folder that is removed at the end. Default: the system's. */
  readonly tempDir?: string;
}

/** A DuckDB that lasts as long as its scope. */
export interface Database {
  readonly duckdb: DuckDb;
  readonly folder: string;
  /** The user has set a memory limit. */
  readonly limited: boolean;
  /** How many rows a row group can have under the memory limit. */
  readonly rowGroupSize: number;
  /** A name that no table or file of this database has yet. */
  newName(): string;
  /** A connection with temporary views of its own. */
  readonly connect: Work<DuckDBConnection, Scope.Scope>;
}

const INTERRUPT_EVERY_MS = 20;
const SIZE = /^(\d+(?:\.\d+)?) ?([MGT])i?B$/i;
const MEGABYTES = { M: 1, G: 1e3, T: 1e6 };
/** With less for each thread, DuckDB runs out of memory before it can spill. */
const MEGABYTES_PER_THREAD = 256;
/** DuckDB holds a whole row group in memory while it writes one. It counts rows in vectors. */
const VECTOR_ROWS = 2048;
const MOST_VECTORS = 60;
const MEGABYTES_PER_VECTOR = 64;

/** The catalog for tables, such as the results of queries. */
export const RESULTS = "tailrace_results";

export function attempt<A>(work: () => A): Work<A> {
  return Effect.try({ try: work, catch: (thrown) => asTailraceError(thrown) });
}

export function awaited<A>(work: () => Promise<A>): Work<A> {
  return Effect.tryPromise({ try: work, catch: (thrown) => asTailraceError(thrown) });
}

/** Work on a connection. An interruption cancels it, and waits until DuckDB has let go of its files. */
export function on<A>(connection: DuckDBConnection, work: () => Promise<A>): Work<A> {
  return Effect.callback((resume) => {
    const done = work().then(
      (value) => resume(Effect.succeed(value)),
      (thrown) => resume(Effect.fail(asTailraceError(thrown))),
    );
    return Effect.promise(() => {
      // A statement that has not begun yet would miss a single call.
      const timer = setInterval(() => connection.interrupt(), INTERRUPT_EVERY_MS);
      return done.finally(() => clearInterval(timer));
    });
  });
}

/** Runs statements on a connection of their own. */
export function execute({ connect }: Pick<Database, "connect">, statements: string): Work<void> {
  return Effect.scoped(Effect.flatMap(connect, (connection) => on(connection, () => connection.run(statements)))).pipe(
    Effect.asVoid,
  );
}

export const openDatabase: (resources: Resources) => Work<Database, Scope.Scope> = Effect.fnUntraced(
  function* ({ memoryLimit, tempDir }) {
    const megabytes = yield* attempt(() => megabytesOf(memoryLimit));
    const threads = Math.min(availableParallelism(), Math.max(1, Math.floor(megabytes / MEGABYTES_PER_THREAD)));
    const duckdb = yield* loadOptional("DuckDB", () => import("@duckdb/node-api"));
    const folder = yield* privateFolder(tempDir);
    const instance: DuckDBInstance = yield* Effect.acquireRelease(
      awaited(() =>
        duckdb.DuckDBInstance.create(":memory:", {
          autoinstall_known_extensions: "false",
          autoload_known_extensions: "false",
          temp_directory: join(folder, "spill"),
          ...memoryLimit !== undefined && { memory_limit: memoryLimit, threads: String(threads) },
        })
      ),
      (instance) => Effect.sync(() => instance.closeSync()),
    );
    const connect = Effect.acquireRelease(
      awaited(() => instance.connect()),
      (connection) => Effect.sync(() => connection.closeSync()),
    ).pipe(Effect.tap((connection) => on(connection, () => connection.run("SET TimeZone = 'UTC'"))));
    const rowGroupSize = VECTOR_ROWS * Math.min(MOST_VECTORS, Math.ceil(megabytes / threads / MEGABYTES_PER_VECTOR));
    const attach = `ATTACH ':memory:' AS ${RESULTS} (ROW_GROUP_SIZE ${rowGroupSize})`;
    yield* execute({ connect }, attach);
    let names = 0;
    return {
      duckdb,
      folder,
      limited: memoryLimit !== undefined,
      rowGroupSize,
      connect,
      newName: () => `tailrace_${++names}`,
    };
  },
);

function megabytesOf(memoryLimit: string | undefined): number {
  if (memoryLimit === undefined) return Infinity;
  const [, amount, unit] = SIZE.exec(memoryLimit) ?? [];
  if (!Number(amount)) throw usageError(`The memory limit cannot be "${memoryLimit}"`, "Write it as 500MB or 4GB");
  return Number(amount) * MEGABYTES[unit.toUpperCase() as keyof typeof MEGABYTES];
}
