import assert from "node:assert/strict";
import * as BigDecimal from "effect/BigDecimal";
import * as Effect from "effect/Effect";
import { parseConnectUrl } from "../../../runners/spark/connect/address.ts";
import { openSession } from "../../../runners/spark/connect/session.ts";
import * as Sql from "../../../sql/mod.ts";
import { sparkTest } from "../../services/mod.ts";
import { inFolder } from "./support.ts";

const ID = "00000000-0000-4000-8000-000000000001";
const row = {
  wide: 2n ** 63n - 1n,
  money: BigDecimal.fromStringUnsafe("12345678901234567890.123456789"),
  moment: new Date(1_700_000_000_123),
  bytes: Uint8Array.of(0, 255),
  nested: { items: [-(2n ** 63n), -(2n ** 63n)] }, // Spark counts from 0, and DuckDB from 1.
  absent: null,
};

/** An expression's type in DuckDB and in Spark, and its value as text. */
const EXPECTED = [
  ["wide", "BIGINT", "bigint", "9223372036854775807"],
  ["money", "DECIMAL(29,9)", "decimal(29,9)", "12345678901234567890.123456789"],
  ["total", "DECIMAL(38,0)", "decimal(38,0)", "18446744073709551614"],
  ["nested.items[1]", "BIGINT", "bigint", "-9223372036854775808"],
  ["hex(bytes)", "VARCHAR", "string", "00FF"],
  ["id", "VARCHAR", "string", ID],
  ["moment", "TIMESTAMP WITH TIME ZONE", "timestamp", "2023-11-14 22:13:20.123"],
];

sparkTest(
  "DuckDB and Spark read the same types and digits from a DataFrame's Parquet",
  ({ url }) =>
    inFolder(async (folder) => {
      const path = `${folder}/out.parquet`;
      const t = Sql.frame([row, row]);
      const frame = Sql.query(`SELECT *, sum(wide) OVER () AS total, '${ID}'::UUID AS id FROM t LIMIT 1`, { t });
      await Effect.runPromise(Sql.writeParquet(frame, path));
      const cells = EXPECTED.map(([e], i) => `typeof(${e}) AS t${i}, CAST(${e} AS STRING) AS v${i}`).join(", ");

      const [duck] = await Sql.collectPromise(
        Sql.query(`SELECT ${cells} FROM read_parquet($path)`, {}, { params: { path } }),
      );
      assert.deepEqual(
        Object.values(duck).map((text) => text.replace(/\+00$/, "")),
        EXPECTED.flatMap(([, type, , value]) => [type, value]),
      );

      const spark = [];
      await Effect.runPromise(Effect.scoped(Effect.gen(function* () {
        const session = yield* openSession(parseConnectUrl(url));
        yield* session.configure({ "spark.sql.session.timeZone": "UTC" });
        yield* session.sql(`SELECT ${cells} FROM parquet.\`${path}\``, (columns) => {
          spark.push(...columns.flatMap((column) => Array.from(column)));
        });
      })));
      assert.deepEqual(spark, EXPECTED.flatMap(([, , type, value]) => [type, value]));
    }),
);
