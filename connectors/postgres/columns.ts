import { stringifyJson } from "../../serializers/json/stringify.ts";
import { dataError } from "../../serializers/limits.ts";
import {
  canonical,
  type ExactNumber,
  isDecimalText,
  isExactNumber,
  parseDecimal,
  shortestFloat,
  toDecimal,
} from "../../serializers/numbers.ts";
import type { ColumnKind } from "../../serializers/rows.ts";
import { misfit } from "../../serializers/sql_table.ts";
import { describe, sameValue } from "../../serializers/values.ts";
import type { Session } from "./database.ts";
import { arrayText, textOf } from "./values.ts";

/** A column of an existing table. */
export interface Column {
  readonly name: string;
  readonly index: number;
  /** The type to cast text to. It has no length, since such a cast would cut the text silently. */
  readonly cast: string;
  /** A value as text for this column. It throws where PostgreSQL would round. */
  readonly text: (value: unknown) => string | null;
}

interface Attribute {
  readonly name: string;
  readonly declared: string;
  readonly cast: string;
  /** The name of the type or, in an array, of its items' type. */
  readonly base: string;
  readonly isArray: boolean;
  readonly modifier: number;
}

const TYPES: Record<ColumnKind, string> = {
  boolean: "boolean",
  // The first rows do not show whether a later number has a fraction, or more digits.
  integer: "numeric",
  float: "numeric",
  decimal: "numeric",
  text: "text",
  bytes: "bytea",
  timestamp: "timestamptz",
  json: "jsonb",
};

/** The type of a new column. */
export function typeFor(kind: ColumnKind | undefined, isKey: boolean): string {
  return isKey && kind === "integer" ? "bigint" : TYPES[kind ?? "text"];
}

/** The columns of a table, by name; none if it does not exist. A domain counts as its base type. */
export async function findColumns(session: Session, relation: string): Promise<Map<string, Column>> {
  const { rows } = await session.query<Attribute>(
    `WITH RECURSIVE typed (number, name, declared, type, modifier) AS (
       SELECT attnum, attname::text, format_type(atttypid, atttypmod), atttypid, atttypmod FROM pg_attribute
       WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped
       UNION ALL
       SELECT number, name, declared, typbasetype, typtypmod FROM typed JOIN pg_type ON oid = type WHERE typtype = 'd')
     SELECT name, declared, format_type(type, -1) AS "cast", coalesce(item.typname, own.typname) AS base,
       item.oid IS NOT NULL AS "isArray", modifier
     FROM typed JOIN pg_type own ON own.oid = type LEFT JOIN pg_type item ON item.typarray = type
     WHERE own.typtype <> 'd' ORDER BY number`,
    [relation],
  );
  return new Map(rows.map((it, index) => [it.name, { name: it.name, index, cast: it.cast, text: writerFor(it) }]));
}

function writerFor(attribute: Attribute): Column["text"] {
  const { name, declared, isArray } = attribute;
  const present = scalarWriter(attribute, (what, betterType) => misfit(name, declared, what, betterType));
  const scalar: Column["text"] = (value) => value === null || value === undefined ? null : present(value);
  if (!isArray) return scalar;
  return (value) => Array.isArray(value) || value instanceof Set ? arrayText([...value], scalar) : textOf(value);
}

function scalarWriter({ base, modifier }: Attribute, refusal: (what: string, type: string) => Error): Column["text"] {
  const numbers = (fits: (value: ExactNumber) => boolean): Column["text"] => (value) => {
    const number = typeof value === "string" && isDecimalText(value) ? parseDecimal(value) : value;
    if (!isExactNumber(number) || fits(number)) return textOf(value);
    throw refusal(`${textOf(value)} without rounding it`, "plain numeric");
  };
  const hasScale = (scale: number) => (value: ExactNumber): boolean =>
    (scale >= 0 && Number.isSafeInteger(value)) ||
    Number(canonical(toDecimal(value)).split("e")[1] ?? Infinity) >= -scale;
  switch (base) {
    case "json":
      return stringifyJson;
    case "jsonb":
      return jsonbText;
    case "int2":
    case "int4":
    case "int8":
      return numbers(hasScale(0));
    case "numeric":
      // The modifier's low 11 bits are the signed scale.
      return modifier < 0 ? textOf : numbers(hasScale((modifier - 4) << 21 >> 21));
    case "float8":
      return numbers((value) => typeof value === "number" || sameValue(value, Number(textOf(value))));
    case "float4":
      return numbers((value) => {
        const float = Math.fround(Number(textOf(value)));
        return value === float || sameValue(value, shortestFloat(float));
      });
    case "timestamp":
    case "timestamptz":
      return (value) => textOf(Number.isSafeInteger(value) ? new Date(value as number) : value);
    case "bytea":
      return (value) => {
        if (value instanceof Uint8Array) return textOf(value);
        throw refusal(describe(value), "text or jsonb");
      };
    default:
      return (value) => {
        if (value instanceof Uint8Array) throw refusal("bytes", "bytea");
        return textOf(value);
      };
  }
}

function jsonbText(value: unknown): string {
  const json = stringifyJson(value);
  // JSON.stringify escapes a surrogate only if it stands alone.
  if (!json.includes("\\u") || !/\\u(0000|d[89a-f])/.test(json.replaceAll("\\\\", ""))) return json;
  throw dataError(
    "A jsonb column cannot hold text with a NUL character or half a surrogate pair",
    "Make it a json column (in a new table, with the option columns), or replace the character in a map step",
  );
}
