import type * as Duck from "@duckdb/node-api";
import * as BigDecimal from "effect/BigDecimal";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import * as Stream from "effect/Stream";
import { TailraceError } from "../core/errors.ts";
import { parseJson } from "../serializers/json/parse.ts";
import { exactInteger, shortestFloat } from "../serializers/numbers.ts";
import { type Fields, setField } from "../serializers/values.ts";
import { type Database, type DuckDb, on, type Work } from "./database.ts";

/** The rows of a SELECT, as DuckDB gives them. */
export interface Result {
  readonly names: ReadonlyArray<string>;
  readonly types: ReadonlyArray<Duck.DuckDBType>;
  readonly chunks: Stream.Stream<Duck.DuckDBValue[][], TailraceError>;
}

export type Convert = (value: never) => unknown;

export const openResult: (database: Database, select: string) => Work<Result, Scope.Scope> = Effect.fnUntraced(
  function* (database, select) {
    const connection = yield* database.connect;
    const counted = yield* on(connection, () => connection.runAndReadAll(`SELECT count(*) FROM (${select})`));
    const result = yield* on(connection, () => connection.stream(select));
    const next = on(connection, async () => (await result.fetchChunk())?.getRows() ?? []);
    // The driver reports a failure in mid-stream as the end of the rows.
    const cutShort = new TailraceError({
      kind: "failed",
      problem: "DuckDB stopped before the last row of the result",
      hint: "Raise --memory-limit or memoryLimit, or make room in the temporary folder",
    });
    const chunks = Stream.unfold(
      Number(counted.getRows()[0][0]),
      (left) =>
        left === 0 ? Effect.undefined : Effect.flatMap(
          next,
          (rows) => rows.length === 0 ? cutShort : Effect.succeed([rows, left - rows.length] as const),
        ),
    );
    return { names: result.columnNames(), types: result.columnTypes(), chunks };
  },
);

/** The rows as arrays of Tailrace's values. A decimal is a BigDecimal, with its scale. */
export function valuesOf(duckdb: DuckDb, { types, chunks }: Result): Stream.Stream<unknown[][], TailraceError> {
  const converters = types.map((type) => converterOf(duckdb, type));
  return Stream.map(chunks, (rows) => rows.map((row) => row.map((cell, index) => converters[index](cell as never))));
}

export function objectOf(names: ReadonlyArray<string>, values: ReadonlyArray<unknown>): Fields {
  const fields: Fields = {};
  for (let index = 0; index < names.length; index++) setField(fields, names[index], values[index]);
  return fields;
}

export function orNull(convert: Convert): Convert {
  return (value) => value === null ? null : convert(value);
}

function converterOf(duckdb: DuckDb, type: Duck.DuckDBType): Convert {
  return orNull(type.alias === "JSON" ? parseJson : presentConverterOf(duckdb, type));
}

function presentConverterOf(duckdb: DuckDb, type: Duck.DuckDBType): Convert {
  const { DuckDBTypeId: Id } = duckdb;
  const inner = (type: Duck.DuckDBType): Convert => converterOf(duckdb, type);
  switch (type.typeId) {
    case Id.FLOAT:
      return shortestFloat;
    case Id.DECIMAL:
      return ({ value, scale }: Duck.DuckDBDecimalValue) => BigDecimal.make(value, scale);
    case Id.BLOB:
      return ({ bytes }: Duck.DuckDBBlobValue) => new Uint8Array(bytes);
    case Id.TIMESTAMP:
    case Id.TIMESTAMP_TZ:
      return ({ micros }: Duck.DuckDBTimestampValue) => timeOf(micros * 1000n);
    case Id.TIMESTAMP_S:
      return ({ seconds }: Duck.DuckDBTimestampSecondsValue) => timeOf(seconds * 1_000_000_000n);
    case Id.TIMESTAMP_MS:
      return ({ millis }: Duck.DuckDBTimestampMillisecondsValue) => timeOf(millis * 1_000_000n);
    case Id.TIMESTAMP_NS:
      return ({ nanos }: Duck.DuckDBTimestampNanosecondsValue) => timeOf(nanos);
    case Id.LIST:
    case Id.ARRAY: {
      const item = inner(type.valueType);
      return ({ items }: Duck.DuckDBListValue) => items.map((value) => item(value as never));
    }
    case Id.STRUCT: {
      const { entryNames: names } = type;
      const members = type.entryTypes.map(inner);
      return ({ entries }: Duck.DuckDBStructValue) =>
        objectOf(names, names.map((name, index) => members[index](entries[name] as never)));
    }
    case Id.MAP: {
      const [keyOf, valueOf] = [inner(type.keyType), inner(type.valueType)];
      return ({ entries }: Duck.DuckDBMapValue) =>
        new Map(entries.map(({ key, value }) => [keyOf(key as never), valueOf(value as never)]));
    }
    case Id.UNION: {
      const members = type.memberTypes.map(inner);
      return ({ tag, value }: Duck.DuckDBUnionValue) => members[type.memberIndexForTag(tag)](value as never);
    }
    default:
      return (value: unknown) =>
        typeof value === "bigint" ? exactInteger(value) : typeof value === "object" ? String(value) : value;
  }
}

/** A Date if that holds every digit, else ISO text. */
function timeOf(nanos: bigint): Date | string {
  const finer = (nanos % 1_000_000n + 1_000_000n) % 1_000_000n;
  const date = new Date(Number((nanos - finer) / 1_000_000n));
  if (Number.isNaN(date.getTime())) return nanos < 0n ? "-infinity" : "infinity";
  return finer === 0n
    ? date
    : date.toISOString().replace("Z", `${String(finer).padStart(6, "0").replace(/000$/, "")}Z`);
}
