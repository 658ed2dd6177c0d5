import * as Effect from "effect/Effect";
import { asTailraceError, messageOf, TailraceError } from "../../core/errors.ts";
import { placeOf } from "../../core/event.ts";
import type { Sink, SinkWriter } from "../../core/sink.ts";
import {
  Sqlite,
  type SqliteConnection,
  sqliteOneMachine,
  sqliteRequirement,
  type SqliteTransaction,
  type SqliteValue,
} from "../../core/sqlite.ts";
import { dataError } from "../../serializers/limits.ts";
import { rowOf } from "../../serializers/rows.ts";
import {
  checkKey,
  checkName,
  checkTableOptions,
  definitionOf,
  inferTypes,
  keyNotUnique,
  noColumn,
  onConflict,
  quoted,
  type SqlTableOptions,
} from "../../serializers/sql_table.ts";
import { applySave, storeOn } from "./checkpoints.ts";
import { type Cell, typeFor, writerFor } from "./columns.ts";
import { checkpointsFormat, ensureFormat } from "./formats.ts";
import { StagedRows } from "./staged_rows.ts";

/** Which table to write to. */
export type TableOptions = SqlTableOptions;

const MOST_NAME_BYTES = 1000;

/**
 * Upserts objects into a table, one field for each column, in the transaction that also saves the checkpoint. A missing
 * table is created. A column for which a row has no field keeps its value.
 */
export function table(options: TableOptions): Sink<unknown, Sqlite> {
  checkTableOptions(options, MOST_NAME_BYTES);
  return {
    name: "sqlite.table",
    identity: { table: options.table, key: options.key },
    requires: [sqliteRequirement],
    oneMachine: sqliteOneMachine,
    guarantee: "exactly-once",
    open: Effect.fnUntraced(function* ({ checkpoints: given }) {
      const connection = yield* (yield* Sqlite).open("write");
      const upserts = new Upserts(options, connection);
      const write: SinkWriter<unknown>["write"] = (values) => upserts.add(values);
      if (given === undefined) {
        return { write, prepare: () => Effect.succeed(true), commit: () => Effect.asVoid(upserts.commit(() => true)) };
      }
      yield* ensureFormat(connection, checkpointsFormat);
      const store = storeOn(connection);
      return {
        write,
        checkpoints: { ...store, save: (name, save) => upserts.commit((it) => applySave(it, name, save)) },
      } satisfies SinkWriter<unknown>;
    }),
  };
}

class Upserts {
  private readonly options: TableOptions;
  private readonly connection: SqliteConnection;
  private readonly staged = new StagedRows();
  /** The columns' types, for which the staged cells were made. */
  private types: Map<string, string> | undefined;
  private writers: Map<string, (value: unknown) => Cell> | undefined;

  constructor(options: TableOptions, connection: SqliteConnection) {
    this.options = options;
    this.connection = connection;
  }

  /** All that can find the database busy comes before the first row is staged, so a repeated call doubles nothing. */
  add(values: ReadonlyArray<unknown>): Effect.Effect<void, TailraceError> {
    const plan = this.connection.read((transaction) => {
      const found = this.findTypes(transaction);
      const types = this.types = found.size > 0 ? found : this.typesOfNewTable(values);
      this.writers = new Map([...types].map(([name, type]) => [name, writerFor(name, type)]));
    });
    return Effect.andThen(
      !this.writers ? plan : this.staged.full ? this.staged.spill(this.connection) : Effect.void,
      Effect.try({ try: () => values.forEach((value) => this.stage(value)), catch: (it) => asTailraceError(it) }),
    );
  }

  /** Commits the staged rows with what `first` writes, unless that gives `false`. */
  commit(first: (transaction: SqliteTransaction) => boolean): Effect.Effect<boolean, TailraceError> {
    const write = this.connection.write((transaction) => {
      if (!first(transaction)) return false;
      if (!this.staged.empty || this.options.columns) this.ensureTable(transaction);
      this.upsert(transaction);
      return true;
    });
    return Effect.tap(write, (committed) => Effect.sync(() => committed && this.staged.clear()));
  }

  private stage(value: unknown): void {
    try {
      const row = rowOf(value);
      checkKey(row, this.options.key);
      const names: string[] = [];
      const cells: Cell[] = [];
      for (const field in row) {
        const writer = this.writers!.get(field);
        if (!writer && row[field] === undefined) continue;
        if (!writer) throw noColumn(this.options.table, field, this.writers!.keys());
        names.push(field);
        cells.push(writer(row[field]));
      }
      this.staged.add(names, cells);
    } catch (thrown) {
      throw asTailraceError(thrown, { place: placeOf(value) });
    }
  }

  private upsert(transaction: SqliteTransaction): void {
    const { table, key } = this.options;
    try {
      for (const { names, rows } of this.staged.all(transaction)) {
        // ABORT overrides a constraint's own ON CONFLICT IGNORE, which would drop rows unseen.
        const sql = `INSERT OR ABORT INTO main.${quoted(table)} AS tailrace_target (${names.map(quoted).join(", ")})
          VALUES (${names.map(() => "?").join(", ")}) ${onConflict(names, key)}`;
        for (const cells of rows) transaction.run(sql, ...cells as SqliteValue[]);
      }
    } catch (thrown) {
      const text = messageOf(thrown);
      if (text.includes("ON CONFLICT clause does not match")) throw keyNotUnique(this.options);
      if (!/constraint failed|datatype mismatch|cannot store/.test(text)) throw thrown;
      const hint = "Correct the value in a step before the sink, or change the column";
      throw dataError(`The table ${JSON.stringify(table)} refuses a row: ${text}`, hint);
    }
  }

  private ensureTable(transaction: SqliteTransaction): void {
    const { table, key } = this.options;
    const types = this.types ?? this.typesOfNewTable([]);
    const found = this.findTypes(transaction);
    if (found.size === 0) transaction.run(`CREATE TABLE main.${quoted(table)} ${definitionOf(types, key)}`);
    else if ([...this.types ?? []].some(([name, type]) => found.get(name)?.toUpperCase() !== type.toUpperCase())) {
      const problem = `The columns of the table ${JSON.stringify(table)} have changed during the run`;
      throw new TailraceError({ kind: "failed", problem, hint: "Run it again" });
    }
  }

  private findTypes(transaction: SqliteTransaction): Map<string, string> {
    const sql = "SELECT name, type FROM pragma_table_info(?, 'main')";
    const columns = transaction.all<{ name: string; type: string }>(sql, this.options.table);
    return new Map(columns.map(({ name, type }) => [name, type]));
  }

  private typesOfNewTable(values: ReadonlyArray<unknown>): Map<string, string> {
    const { columns } = this.options;
    const types = columns ? new Map(Object.entries(columns)) : inferTypes(values, typeFor);
    const seen = new Set<string>();
    for (const name of types.keys()) {
      checkName("column", name, MOST_NAME_BYTES);
      const folded = name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
      if (seen.has(folded)) {
        throw dataError(`Two fields differ from ${JSON.stringify(folded)} only in case`, "Rename one in a map step");
      }
      seen.add(folded);
    }
    return types;
  }
}
