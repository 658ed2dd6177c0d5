import * as Effect from "effect/Effect";
import { asTailraceError, messageOf, TailraceError } from "../../core/errors.ts";
import type { Sink, SinkWriter } from "../../core/sink.ts";
import {
  Sqlite,
  type SqliteConnection,
  sqliteOneMachine,
  sqliteRequirement,
  type SqliteTransaction,
} from "../../core/sqlite.ts";
import { dataError } from "../../serializers/limits.ts";
import {
  checkTableOptions,
  definitionOf,
  eachCell,
  keyNotUnique,
  newTableTypes,
  onConflict,
  quoted,
  type SqlTableOptions,
} from "../../serializers/sql_table.ts";
import { applySave, storeOn } from "./checkpoints.ts";
import { type Cell, typeFor, writerFor } from "./columns.ts";
import { checkpointsFormat } from "./formats.ts";
import { StagedRows } from "./staged_rows.ts";

/** Which table to write to. */
export type TableOptions = SqlTableOptions;

const MOST_NAME_BYTES = 1000;

/**
 * Upserts objects into a table, one field for each column, in the transaction that also saves the checkpoint. A missing
 * table is created. A column for which a row has no field keeps its value.
 *
 * @example
 * ```ts
 * const job = Pipeline.from([{ account: "a-1", balance: 10 }]).pipe(
 *   Pipeline.to(Sqlite.table({ table: "balances", key: ["account"] })),
 *   Pipeline.provide(Sqlite.layer({ path: "reports.db" })),
 * );
 * ```
 */
export function table(options: TableOptions): Sink<unknown, Sqlite> {
  checkTableOptions("Sqlite.table", options, MOST_NAME_BYTES);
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
      yield* connection.ensureFormat(checkpointsFormat);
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
    const names: string[] = [];
    const cells: Cell[] = [];
    eachCell(this.options, this.writers!, value, (writer, field, name) => {
      names.push(name);
      cells.push(writer(field));
    });
    this.staged.add(names, cells);
  }

  private upsert(transaction: SqliteTransaction): void {
    const { table, key } = this.options;
    try {
      for (const { names, rows } of this.staged.all(transaction)) {
        // ABORT overrides a constraint's own ON CONFLICT IGNORE, which would drop rows unseen.
        const sql = `INSERT OR ABORT INTO main.${quoted(table)} AS tailrace_target (${names.map(quoted).join(", ")})
          VALUES (${names.map(() => "?").join(", ")}) ${onConflict(names, key)}`;
        for (const cells of rows) transaction.run(sql, ...cells);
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
    const types = newTableTypes(this.options, values, MOST_NAME_BYTES, typeFor);
    const seen = new Set<string>();
    for (const name of types.keys()) {
      const folded = name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
      if (seen.has(folded)) {
        throw dataError(`Two fields differ from ${JSON.stringify(folded)} only in case`, "Rename one in a map step");
      }
      seen.add(folded);
    }
    return types;
  }
}
