import { Buffer } from "node:buffer";
import * as Effect from "effect/Effect";
import type { TailraceError } from "../../core/errors.ts";
import type { SqliteConnection, SqliteTransaction } from "../../core/sqlite.ts";
import { base64 } from "../../serializers/text.ts";
import type { Cell } from "./columns.ts";

/** Rows that follow each other and have the same fields. */
export interface RowGroup {
  readonly names: ReadonlyArray<string>;
  readonly rows: Cell[][];
}

const MOST_BYTES_IN_MEMORY = 4 * 1024 * 1024;
const BYTES_PER_CELL = 24;

/**
 * Rows that wait for a commit, in order. An open transaction would lock the file against this run's own journal sink
 * and store, so they wait in memory and, past a limit, in a temporary table, which locks nothing.
 */
export class StagedRows {
  private groups: RowGroup[] = [];
  private bytes = 0;
  private pages = 0;

  get empty(): boolean {
    return this.groups.length === 0 && this.pages === 0;
  }

  get full(): boolean {
    return this.bytes >= MOST_BYTES_IN_MEMORY;
  }

  add(names: ReadonlyArray<string>, cells: Cell[]): void {
    const last = this.groups.at(-1);
    if (last?.names.length === names.length && last.names.every((name, index) => name === names[index])) {
      last.rows.push(cells);
    } else {
      this.groups.push({ names, rows: [cells] });
    }
    for (const cell of cells) {
      this.bytes += BYTES_PER_CELL + (typeof cell === "string" || cell instanceof Uint8Array ? cell.length : 0);
    }
  }

  /** Moves what is in memory to the temporary table. Its pages are overwritten after the next commit. */
  spill(connection: SqliteConnection): Effect.Effect<void, TailraceError> {
    const write = connection.read((transaction) => {
      transaction.run("CREATE TEMP TABLE IF NOT EXISTS tailrace_staged (page INTEGER PRIMARY KEY, content TEXT)");
      transaction.run("INSERT OR REPLACE INTO temp.tailrace_staged VALUES (?, ?)", this.pages, pack(this.groups));
    });
    return Effect.map(write, () => this.restart(this.pages + 1));
  }

  *all(transaction: SqliteTransaction): Generator<RowGroup> {
    for (let page = 0; page < this.pages; page++) {
      const sql = "SELECT content FROM temp.tailrace_staged WHERE page = ?";
      yield* unpack(transaction.all<{ content: string }>(sql, page)[0].content);
    }
    yield* this.groups;
  }

  /** Call it only once the rows are committed: a transaction that fails is tried again. */
  clear(): void {
    this.restart(0);
  }

  private restart(pages: number): void {
    this.groups = [];
    this.bytes = 0;
    this.pages = pages;
  }
}

/** A cell that JSON has no form for. */
type Tagged = [kind: "bigint" | "float" | "bytes", text: string];

// Not v8.serialize, which on Deno keeps its input in memory.
function pack(groups: RowGroup[]): string {
  return JSON.stringify(groups.map(({ names, rows }) => ({ names, rows: rows.map((cells) => cells.map(tagged)) })));
}

function unpack(text: string): RowGroup[] {
  const groups: Array<{ names: string[]; rows: Array<Array<Cell | Tagged>> }> = JSON.parse(text);
  return groups.map(({ names, rows }) => ({ names, rows: rows.map((cells) => cells.map(untagged)) }));
}

function tagged(cell: Cell): Cell | Tagged {
  if (typeof cell === "bigint") return ["bigint", String(cell)];
  if (typeof cell === "number" && !Number.isFinite(cell)) return ["float", String(cell)];
  return cell instanceof Uint8Array ? ["bytes", base64(cell)] : cell;
}

function untagged(cell: Cell | Tagged): Cell {
  if (!Array.isArray(cell)) return cell;
  const [kind, text] = cell;
  return kind === "bigint"
    ? BigInt(text)
    : kind === "float"
    ? Number(text)
    : new Uint8Array(Buffer.from(text, "base64"));
}
