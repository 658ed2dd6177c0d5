import { Buffer } from "node:buffer";
import { quoteName } from "../../../core/cql.ts";
import { messageOf, TailraceError } from "../../../core/errors.ts";
import type { Json } from "../../../core/json.ts";
import type { Fields } from "../../../serializers/values.ts";
import { cellOf, jsonName, storedName } from "./cells.ts";
import type { Target } from "./schema.ts";

/** Cassandra takes 16 MiB in a request by default, and answers a larger one by closing the connection. */
const MOST_BYTES = 15 << 20;

export const CONVERT_HINT = "Convert the value in a map step, or write to a table with another type (see `columns`)";

/** A row as JSON for `INSERT`, and its write time. */
export type Upsert = { readonly json: string; readonly time: number };

/** Rows as JSON for `INSERT`, in order, without those that a later one replaces. Throws for one that does not fit. */
export function upsertsOf(target: Target, rows: ReadonlyArray<Fields>): string[] {
  const latest = new Map<string, string>();
  for (const row of rows) {
    const { key, cells, json } = upsertOf(target, row);
    const identity = key + JSON.stringify(Object.keys(cells));
    latest.delete(identity);
    latest.set(identity, json);
  }
  return [...latest.values()];
}

/** A row's primary key as text, and its cells, also as JSON. Throws if it does not fit. */
export function upsertOf(target: Target, row: Fields): { key: string; cells: Record<string, Json>; json: string } {
  const cells = cellsOf(target, row);
  const key = target.key.map((column) => {
    const cell = cells[jsonName(column)] ?? null;
    if (cell !== null) return cell;
    throw refusal(`A row has no value for the key "${column}" of ${target.name}`, "Fill it in, or filter the row out");
  });
  const json = JSON.stringify(cells);
  if (Buffer.byteLength(json) > MOST_BYTES) {
    throw refusal(`A row for ${target.name} takes more than 15 MiB as JSON`, "Make it smaller in a map step");
  }
  return { key: JSON.stringify(key), cells, json };
}

function cellsOf({ name, columns, userTypes }: Target, row: Fields): Record<string, Json> {
  const cells: Record<string, Json> = {};
  for (const [field, value] of Object.entries(row)) {
    const column = storedName(columns, field);
    if (column === undefined) {
      throw refusal(
        `The table ${name} has no column for the field "${field}"`,
        `Add it with ALTER TABLE ${name} ADD ${quoteName(field)} TYPE, or leave the field out in a map step`,
      );
    }
    const quoted = jsonName(column);
    if (quoted in cells) throw refusal(`Two fields of a row go to the column ${quoted} of ${name}`, "Rename one");
    try {
      cells[quoted] = cellOf(value, columns.get(column)!, userTypes);
    } catch (error) {
      const reason = error instanceof TailraceError ? error.problem : messageOf(error);
      throw refusal(`Cannot write the column ${quoted} of ${name}: ${reason}`, CONVERT_HINT);
    }
  }
  return cells;
}

function refusal(problem: string, hint: string): TailraceError {
  return new TailraceError({ kind: "data", problem, hint });
}
