import * as Effect from "effect/Effect";
import type { Sink } from "../../core/sink.ts";
import {
  checkName,
  checkTableOptions,
  definitionOf,
  eachCell,
  keyNotUnique,
  newTableTypes,
  onConflict,
  quoted,
  type SqlTableOptions,
} from "../../serializers/sql_table.ts";
import { lockKey } from "./checkpoint_tables.ts";
import { type Column, findColumns, typeFor } from "./columns.ts";
import { type Postgres, postgresRequirement, type Session } from "./database.ts";
import { stateOf } from "./failures.ts";
import { openTransaction } from "./open_transaction.ts";

/** Which table to write to. */
export interface TableOptions extends SqlTableOptions {
  /** Default: the table is looked for on the search path, and created in its first schema. */
  readonly schema?: string;
}

/** PostgreSQL cuts a longer name without an error. */
const MOST_NAME_BYTES = 63;
const ROWS_PER_STATEMENT = 10_000;
const CHARACTERS_PER_STATEMENT = 4_000_000;
const NO_UNIQUE_INDEX = "42P10";

/** A row's text for each column, with a hole where it has no field. */
type Cells = Array<string | null | undefined>;

/**
 * Upserts objects into a table, one field for each column, in the transaction that also saves the checkpoint. A missing
 * table is created. A column for which a row has no field keeps its value.
 *
 * @example
 * ```ts
 * const job = Pipeline.from([{ account: "a-1", balance: 10 }]).pipe(
 *   Pipeline.to(Postgres.table({ table: "balances", key: ["account"] })),
 *   Pipeline.provide(Postgres.layer({ url: "postgres://app@localhost/reports" })),
 * );
 * ```
 */
export function table(options: TableOptions): Sink<unknown, Postgres> {
  checkTableOptions("Postgres.table", options, MOST_NAME_BYTES, ["schema"]);
  const { schema, table, key } = options;
  if (schema !== undefined) checkName("schema", schema, MOST_NAME_BYTES);
  return {
    name: "postgres.table",
    identity: { schema, table, key },
    requires: [postgresRequirement],
    guarantee: "exactly-once",
    open: Effect.fnUntraced(function* (context) {
      const { run, ending } = yield* openTransaction(context);
      const upserts = new Upserts(options);
      return {
        ...ending,
        write: (values) => run((session) => upserts.add(session, values)),
        flush: Effect.suspend(() => upserts.waiting ? run((session) => upserts.send(session)) : Effect.void),
        // A table that `columns` describes is also created if no row comes.
        prepare: Effect.fnUntraced(function* (point) {
          if (point.last && options.columns) yield* run((session) => upserts.add(session, []));
          return ending.prepare && (yield* ending.prepare(point));
        }),
      };
    }),
  };
}

/** Gathers rows, merged by key, and sends them a column at a time. */
class Upserts {
  private readonly options: TableOptions;
  private readonly relation: string;
  private readonly rows = new Map<string, Cells>();
  private characters = 0;
  private columns: Map<string, Column> | undefined;

  constructor(options: TableOptions) {
    this.options = options;
    this.relation = (options.schema === undefined ? "" : `${quoted(options.schema)}.`) + quoted(options.table);
  }

  get waiting(): boolean {
    return this.rows.size > 0;
  }

  async add(session: Session, values: ReadonlyArray<unknown>): Promise<void> {
    const columns = this.columns ??= await this.ensureTable(session, values);
    for (const value of values) {
      this.merge(columns, value);
      if (this.rows.size >= ROWS_PER_STATEMENT || this.characters >= CHARACTERS_PER_STATEMENT) await this.send(session);
    }
  }

  async send(session: Session): Promise<void> {
    const all = [...this.columns!.values()];
    const shapeOf = (cells: Cells): string => {
      let shape = "";
      for (let index = 0; index < all.length; index++) shape += cells[index] === undefined ? "-" : "x";
      return shape;
    };
    for (const [shape, rows] of Map.groupBy(this.rows.values(), shapeOf)) {
      const columns = all.filter(({ index }) => shape[index] === "x");
      const arrays = columns.map(({ index }) => rows.map((cells) => cells[index]));
      await session.query(this.statement(columns), arrays).catch((error) => {
        throw stateOf(error) === NO_UNIQUE_INDEX ? keyNotUnique(this.options) : error;
      });
    }
    this.rows.clear();
    this.characters = 0;
  }

  private merge(columns: Map<string, Column>, value: unknown): void {
    const cells: Cells = new Array(columns.size);
    eachCell(this.options, columns, value, (column, field) => {
      this.characters += (cells[column.index] = column.text(field))?.length ?? 0;
    });
    let id = "";
    for (const name of this.options.key) id += `${cells[columns.get(name)!.index]}\0`;
    const earlier = this.rows.get(id);
    if (earlier) {
      earlier.forEach((cell, index) => cells[index] === undefined && (cells[index] = cell));
      this.rows.delete(id);
    }
    this.rows.set(id, cells);
  }

  /** Keys that differ as text can be equal in the table, and one statement must not change a row twice. */
  private statement(columns: Column[]): string {
    const { key } = this.options;
    const names = columns.map(({ name }) => name);
    const keyNumbers = key.map((name) => names.indexOf(name) + 1).join(", ");
    return `INSERT INTO ${this.relation} AS tailrace_target (${names.map(quoted).join(", ")})
      SELECT DISTINCT ON (${keyNumbers}) ${columns.map(({ index, cast }) => `c${index}::${cast}`).join(", ")}
      FROM unnest(${columns.map((_, index) => `$${index + 1}::text[]`).join(", ")})
        WITH ORDINALITY AS given (${columns.map(({ index }) => `c${index}`).join(", ")}, place)
      ORDER BY ${keyNumbers}, place DESC ${onConflict(names, key)}`;
  }

  private async ensureTable(session: Session, values: ReadonlyArray<unknown>): Promise<Map<string, Column>> {
    const found = await findColumns(session, this.relation);
    if (found.size > 0) return found;
    const { key } = this.options;
    const types = newTableTypes(
      this.options,
      values,
      MOST_NAME_BYTES,
      (kind, name) => typeFor(kind, key.includes(name)),
    );
    await session.query("SELECT pg_advisory_xact_lock($1)", [lockKey("create", this.relation)]);
    await session.query(`CREATE TABLE IF NOT EXISTS ${this.relation} ${definitionOf(types, key)}`, []);
    return findColumns(session, this.relation);
  }
}
