import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import type { Requirement } from "./connector.ts";
import type { TailraceError } from "./errors.ts";

/**
 * A cell or a bound value. A `bigint` column gives a number where that is exact; a blob or a UUID gives its bytes; a
 * set or a list gives an array; a timestamp gives epoch milliseconds. Bytes can be a view of the whole page.
 */
export type CqlValue = null | boolean | number | bigint | string | Uint8Array | ReadonlyArray<CqlValue>;

/** The cells of a row, in the order of the statement's columns. */
export type CqlRow = ReadonlyArray<CqlValue>;

/** A statement with a value for each `?`. It must be safe to run twice, unless it is marked `once`. */
export interface CqlStatement {
  readonly text: string;
  /** `undefined` leaves a column as it is, where `null` would write a tombstone. A UUID is bound as its text. */
  readonly values?: ReadonlyArray<CqlValue | undefined>;
  /** For `execute`: replaces the session's level. A `SERIAL` read first settles any unfinished transaction. */
  readonly consistency?: "QUORUM" | "SERIAL";
  /** For `execute`: the driver must not send it again when no answer comes. */
  readonly once?: boolean;
}

/** The rows of a page whose size is not given. */
export const DEFAULT_PAGE_ROWS = 5_000;

/** Which page of a result to fetch. */
export interface CqlPaging {
  /** The most rows to return. It can differ from page to page, and fewer can come although more follow. */
  readonly size?: number;
  /** The `next` of the page before. */
  readonly from?: string;
}

/** Some rows of a result. A page can be empty although more follow. */
export interface CqlPage {
  readonly rows: ReadonlyArray<CqlRow>;
  /** Missing on the last page. Its meaning depends on the server's version, so never store it. */
  readonly next: string | undefined;
}

/** A connection to a Cassandra cluster. */
export interface CqlSession {
  /** The first contact point as `host:port`, for messages. */
  readonly address: string;
  /** Runs a statement and gives one page. An error of kind `unavailable` is worth a retry. */
  readonly execute: (statement: CqlStatement, paging?: CqlPaging) => Effect.Effect<CqlPage, TailraceError>;
  /** Runs writes as one unlogged batch, which is atomic if they are all to one partition. */
  readonly batch: (statements: ReadonlyArray<CqlStatement>) => Effect.Effect<CqlPage, TailraceError>;
}

/** The service that `Cassandra.layer` provides. */
export class Cql extends Context.Service<Cql, CqlSession>()("tailrace/Cql") {}

/** For the `requires` of a source or sink that uses {@link Cql}. */
export const cqlRequirement: Requirement = { key: Cql.key, layer: "Cassandra.layer({ contactPoints })" };

/** A keyspace, table or column name as CQL, or several joined by dots. */
export function quoteName(...names: ReadonlyArray<string>): string {
  return names.map((name) => `"${name.replaceAll('"', '""')}"`).join(".");
}

/** Every row of a result that is known to be small. */
export function allRows(session: CqlSession, statement: CqlStatement): Effect.Effect<CqlRow[], TailraceError> {
  return Effect.gen(function* () {
    const rows: CqlRow[] = [];
    let from: string | undefined;
    do {
      const page = yield* session.execute(statement, { from });
      rows.push(...page.rows);
      from = page.next;
    } while (from !== undefined);
    return rows;
  });
}
