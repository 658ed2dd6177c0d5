import { usageError } from "../../../../core/errors.ts";
import type { ColumnKind } from "../../../../serializers/rows.ts";

/** A column's type. `timestamp` counts milliseconds, `timestamp(6)` microseconds and `timestamp(9)` nanoseconds. */
export type ParquetType =
  | "boolean"
  | "integer"
  | "float"
  | "text"
  | "bytes"
  | "json"
  | "timestamp"
  | `timestamp(${3 | 6 | 9})`
  | `decimal(${number},${number})`
  | `decimal(${number}, ${number})`;

/** A {@link ParquetType} taken apart. */
export interface ColumnType {
  readonly kind: ColumnKind;
  /** All the digits of a decimal. */
  readonly precision: number;
  /** The digits after the point, of a decimal or of a timestamp's seconds. */
  readonly scale: number;
}

/** Spark and DuckDB have no wider decimal. */
export const MAX_PRECISION = 38;

const TYPE = /^(?:boolean|integer|float|text|bytes|json|timestamp(?:\(([369])\))?|decimal\((\d+), ?(\d+)\))$/;

/** Reads the type that a user gave a column. */
export function parseType(column: string, text: string): ColumnType {
  const parts = TYPE.exec(text);
  const precision = Number(parts?.[2] ?? MAX_PRECISION);
  const scale = Number(parts?.[1] ?? parts?.[3] ?? 3);
  if (parts && precision >= 1 && precision <= MAX_PRECISION && scale <= precision) {
    return { kind: text.split("(")[0] as ColumnKind, precision, scale };
  }
  throw usageError(
    `The column ${JSON.stringify(column)} cannot have the type ${JSON.stringify(text)}`,
    `Use boolean, integer, float, text, bytes, json, timestamp, timestamp(6), timestamp(9), or decimal(digits,scale) with up to ${MAX_PRECISION} digits`,
  );
}

/** A type as a user would write it. */
export function typeText({ kind, precision, scale }: ColumnType): string {
  if (kind === "decimal") return `decimal(${precision},${scale})`;
  return kind === "timestamp" && scale !== 3 ? `timestamp(${scale})` : kind;
}
