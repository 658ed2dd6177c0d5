import type * as Duck from "@duckdb/node-api";
import type { DataType } from "@uwdata/flechette";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { attempt, awaited, type DuckDb, type Work } from "./database.ts";
import { type Convert, objectOf, orNull, type Result } from "./results.ts";

type Arrow = typeof import("@uwdata/flechette");
type Mapping = readonly [type: DataType, convert: Convert];

const BATCH_ROWS = 1 << 16;
const same: Convert = (value) => value;

/** A result in Arrow's IPC stream format. */
export const arrowOf: (duckdb: DuckDb, result: Result) => Work<Uint8Array> = Effect.fnUntraced(
  function* (duckdb, { names, types, chunks }) {
    const arrow = yield* awaited(() => import("@uwdata/flechette"));
    const mappings = types.map((type) => mappingOf(duckdb, arrow, type));
    const columns = names.map((): unknown[] => []);
    yield* Stream.runForEach(chunks, (rows) =>
      attempt(() => {
        for (const row of rows) row.forEach((cell, index) => columns[index].push(mappings[index][1](cell as never)));
      }));
    return yield* attempt(() => {
      const built = mappings.map(([type], index) =>
        [names[index], arrow.columnFromArray(columns[index], type, { maxBatchRows: BATCH_ROWS })] as const
      );
      return arrow.tableToIPC(arrow.tableFromColumns(built as never), { format: "stream" })!;
    });
  },
);

function mappingOf(duckdb: DuckDb, arrow: Arrow, type: Duck.DuckDBType): Mapping {
  const [mapped, convert] = presentMappingOf(duckdb, arrow, type);
  return [mapped, orNull(convert)];
}

function presentMappingOf(duckdb: DuckDb, arrow: Arrow, type: Duck.DuckDBType): Mapping {
  const { DuckDBTypeId: Id } = duckdb;
  const { SECOND, MILLISECOND, MICROSECOND, NANOSECOND } = arrow.TimeUnit;
  const inner = (type: Duck.DuckDBType): Mapping => mappingOf(duckdb, arrow, type);
  const field = (name: string): Convert => (value: Record<string, unknown>) => value[name];
  switch (type.typeId) {
    case Id.BOOLEAN:
      return [arrow.bool(), same];
    case Id.TINYINT:
    case Id.UTINYINT:
    case Id.SMALLINT:
    case Id.USMALLINT:
    case Id.INTEGER:
      return [arrow.int32(), same];
    case Id.UINTEGER:
    case Id.BIGINT:
      return [arrow.int64(), same];
    case Id.UBIGINT:
      return [arrow.uint64(), same];
    case Id.HUGEINT:
      return [arrow.decimal(38, 0), same];
    case Id.DECIMAL:
      return [arrow.decimal(type.width, type.scale, 128), field("value")];
    case Id.FLOAT:
      return [arrow.float32(), same];
    case Id.DOUBLE:
      return [arrow.float64(), same];
    case Id.BLOB:
      return [arrow.binary(), field("bytes")];
    case Id.DATE:
      return [arrow.dateDay(), ({ days }: Duck.DuckDBDateValue) => days * 86_400_000];
    case Id.TIMESTAMP_S:
      return [arrow.timestamp(SECOND), field("seconds")];
    case Id.TIMESTAMP_MS:
      return [arrow.timestamp(MILLISECOND), field("millis")];
    case Id.TIMESTAMP:
      return [arrow.timestamp(MICROSECOND), field("micros")];
    case Id.TIMESTAMP_TZ:
      return [arrow.timestamp(MICROSECOND, "UTC"), field("micros")];
    case Id.TIMESTAMP_NS:
      return [arrow.timestamp(NANOSECOND), field("nanos")];
    case Id.LIST:
    case Id.ARRAY: {
      const [item, convert] = inner(type.valueType);
      return [arrow.list(item), ({ items }: Duck.DuckDBListValue) => items.map((value) => convert(value as never))];
    }
    case Id.STRUCT: {
      const { entryNames: names } = type;
      const members = type.entryTypes.map(inner);
      return [
        arrow.struct(names.map((name, index) => arrow.field(name, members[index][0]))),
        ({ entries }: Duck.DuckDBStructValue) =>
          objectOf(names, names.map((name, index) => members[index][1](entries[name] as never))),
      ];
    }
    case Id.MAP: {
      const [[keys, keyOf], [values, valueOf]] = [inner(type.keyType), inner(type.valueType)];
      return [
        arrow.map(keys, values),
        ({ entries }: Duck.DuckDBMapValue) =>
          entries.map(({ key, value }) => [keyOf(key as never), valueOf(value as never)]),
      ];
    }
    default:
      return [arrow.utf8(), String];
  }
}
