import { asTailraceError } from "../../../core/errors.ts";
import { placeOf } from "../../../core/event.ts";
import { dataError } from "../../../serializers/limits.ts";
import { rowOf } from "../../../serializers/rows.ts";
import type { Fields } from "../../../serializers/values.ts";
import { cellText } from "./cells.ts";

/** So many rows are held back to find the columns, unless their text is longer than this. */
const SAMPLE_ROWS = 1000;
const SAMPLE_LENGTH = 16 * 2 ** 20;

/** A journal's events get all of these, since the optional ones come and go. */
const EVENT_COLUMNS = [
  "persistenceId",
  "sequenceNr",
  "event",
  "type",
  "manifest",
  "serializerId",
  "tags",
  "partition",
  "timestamp",
  "offset",
  "writerUuid",
  "eventManifest",
  "metadata",
];

/** Turns values into the lines of one table, under one header. */
export class CsvTable {
  readonly #lineOf: (cells: ReadonlyArray<string>) => string;
  readonly #given: boolean;
  /** The index of each column. */
  readonly #columns: Map<string, number>;
  /** The rows that wait for the header; `undefined` once it is written. */
  #held: string[][] | undefined;
  #heldLength = 0;

  /** `written` are the columns of a header that is already in the file. */
  constructor(
    lineOf: (cells: ReadonlyArray<string>) => string,
    given: ReadonlyArray<string> | undefined,
    written: ReadonlyArray<string> | undefined,
  ) {
    this.#lineOf = lineOf;
    this.#given = given !== undefined;
    this.#columns = new Map((written ?? given ?? []).map((column, index) => [column, index]));
    this.#held = written ? undefined : [];
  }

  /** The columns, once the header is written. */
  get written(): ReadonlyArray<string> | undefined {
    return this.#held ? undefined : [...this.#columns.keys()];
  }

  /** The lines that are ready with these values. */
  add(values: ReadonlyArray<unknown>): string {
    let text = "";
    for (const value of values) {
      const cells = this.#cellsOf(value);
      if (this.#held === undefined) text += this.#lineOf(cells);
      else {
        for (const cell of cells) this.#heldLength += cell.length;
        if (this.#held.push(cells) >= SAMPLE_ROWS || this.#heldLength > SAMPLE_LENGTH) text += this.flush(false);
      }
    }
    return text;
  }

  /** The header and the rows that were held back. With no rows, only the `last` call writes a header. */
  flush(last: boolean): string {
    const held = this.#held;
    if (held === undefined || (held.length === 0 && !(last && this.#given))) return "";
    const header = [...this.#columns.keys()];
    if (header.length === 0) throw dataError("The first rows have no fields, so there are no columns", NAME_THEM);
    this.#held = undefined;
    const rows = held.map((cells) => header.map((_, index) => cells[index] ?? ""));
    return [header.map(cellText), ...rows].map(this.#lineOf).join("");
  }

  #cellsOf(value: unknown): string[] {
    try {
      const row = rowOf(value);
      if (this.#held && !this.#given) {
        for (const field of isEvent(row) ? [...EVENT_COLUMNS, ...Object.keys(row)] : Object.keys(row)) {
          if (!this.#columns.has(field)) this.#columns.set(field, this.#columns.size);
        }
      }
      const cells = new Array<string>(this.#columns.size).fill("");
      for (const field in row) {
        const index = this.#columns.get(field);
        if (index !== undefined) cells[index] = cellText(row[field]);
        else if (row[field] !== undefined) throw this.#noColumn(field);
      }
      return cells;
    } catch (thrown) {
      throw asTailraceError(thrown, { place: placeOf(value) });
    }
  }

  #noColumn(field: string): Error {
    const origin = this.#given ? "that were named" : "which the first rows have set";
    return dataError(
      `The field ${JSON.stringify(field)} is not among the CSV columns ${origin}`,
      `${NAME_THEM}, and start afresh; or leave the field out in a map step`,
    );
  }
}

const NAME_THEM = "Name all the columns with { columns: [...] } or --columns";

/** Also true for the line of an export, which has no stored bytes. */
function isEvent(row: Fields): boolean {
  return typeof row.persistenceId === "string" && typeof row.serializerId === "number" && "sequenceNr" in row &&
    "event" in row;
}
