import { asTailraceError } from "../../../../core/errors.ts";
import { placeOf } from "../../../../core/event.ts";
import { dataError } from "../../../../serializers/limits.ts";
import { fitsBits, isExactNumber } from "../../../../serializers/numbers.ts";
import { type ColumnKind, isNumeric, kindOf, rowOf, widerKind } from "../../../../serializers/rows.ts";
import { wellFormed } from "../../../../serializers/text.ts";
import { describe } from "../../../../serializers/values.ts";
import { type Cell, cellOf, digitsOf, storedAs } from "./cells.ts";
import { type ColumnType, MAX_PRECISION, typeText } from "./types.ts";

const MAX_COLUMNS = 2000;

/** What a column's values have needed so far. A checkpoint keeps it. */
export type Survey = {
  readonly name: string;
  kind: ColumnKind | null;
  /** The largest magnitude among the JavaScript numbers, and the most digits before the point among the others. */
  largest: number;
  whole: number;
  scale: number;
  /** It has met a bigint that a float could round. */
  wide: boolean;
  /** It has met NaN or an infinity. */
  unbounded: boolean;
};

/** Turns values into rows of cells, and finds the type that holds all the values of each column. */
export class Columns {
  readonly #declared: ReadonlyMap<string, ColumnType>;
  readonly #surveys: Survey[];
  readonly #indexes: Map<string, number>;

  constructor(declared: ReadonlyMap<string, ColumnType>, surveys: ReadonlyArray<Survey> = []) {
    this.#declared = declared;
    this.#surveys = surveys.map((survey) => ({ ...survey }));
    this.#indexes = new Map(surveys.map(({ name }, index) => [name, index]));
    for (const name of declared.keys()) if (!this.#indexes.has(name)) this.#add(name);
  }

  surveys(): Survey[] {
    return this.#surveys.map((survey) => ({ ...survey }));
  }

  types(): Map<string, ColumnType> {
    return new Map(this.#surveys.map((survey) => [survey.name, this.#declared.get(survey.name) ?? typeFor(survey)]));
  }

  /** The cells in the order of the columns. Those at the end are left out where they are null. */
  cellsOf(value: unknown): Cell[] {
    const cells: Cell[] = [];
    try {
      const row = rowOf(value);
      for (const name in row) {
        const index = this.#indexes.get(name) ?? this.#add(name);
        const field = row[name];
        const kind = kindOf(field);
        if (kind === undefined) continue;
        while (cells.length < index) cells.push(null);
        const cell = cells[index] = cellOf(kind === "text" ? wellFormed(field as string) : field);
        const type = this.#declared.get(name);
        if (type === undefined) note(this.#surveys[index], field, kind);
        else if (storedAs(type, cell) === undefined) throw misfit(name, type, field);
      }
    } catch (thrown) {
      throw asTailraceError(thrown, { place: placeOf(value) });
    }
    return cells;
  }

  #add(name: string): number {
    if (this.#surveys.length === MAX_COLUMNS) {
      throw dataError(
        `The rows have more than ${MAX_COLUMNS} different fields, the limit for a Parquet file`,
        "Nest the fields that vary in one field, in a map step",
      );
    }
    this.#indexes.set(wellFormed(name), this.#surveys.length);
    return this.#surveys.push({ name, kind: null, largest: 0, whole: 0, scale: 0, wide: false, unbounded: false }) - 1;
  }
}

function note(survey: Survey, value: unknown, kind: ColumnKind): void {
  if (kind === "integer" && typeof value === "number") survey.largest = Math.max(survey.largest, Math.abs(value));
  else if (isExactNumber(value)) {
    const { whole, scale } = digitsOf(value);
    survey.whole = Math.max(survey.whole, whole);
    survey.scale = Math.max(survey.scale, scale);
    survey.wide ||= typeof value === "bigint" && !Number.isSafeInteger(Number(value));
    // A Long such as 10^18 is decoded as a number.
    if (kind === "float" && fitsBits(value, 64)) kind = "integer";
  } else if (isNumeric(kind)) survey.unbounded = true;
  if (kind !== survey.kind) survey.kind = widerKind(survey.kind ?? undefined, kind)!;
}

function typeFor({ kind, largest, whole, scale, wide, unbounded }: Survey): ColumnType {
  const precision = MAX_PRECISION;
  if (kind !== "decimal" && !(kind === "float" && wide)) return { kind: kind ?? "text", precision, scale: 3 };
  const fits = !unbounded && Math.max(whole, digitsOf(largest).whole) + scale <= precision;
  return { kind: fits ? "decimal" : "json", precision, scale };
}

function misfit(name: string, type: ColumnType, value: unknown): Error {
  const shown = typeof value === "object" && kindOf(value) !== "json" ? `this ${kindOf(value)} value` : describe(value);
  return dataError(
    `The column ${JSON.stringify(name)} is declared ${typeText(type)}, which cannot hold ${shown} exactly`,
    "Convert the value in a map step, or leave the column out of `columns` so that it gets a type that fits",
  );
}
