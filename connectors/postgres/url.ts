import * as Effect from "effect/Effect";
import { usageError } from "../../core/errors.ts";
import { noStoreAt, type UrlScheme } from "../../core/url.ts";
import { checkpoints, storeOn, tablesIn } from "./checkpoints.ts";
import { attempt, layer, openPool, withSession } from "./database.ts";
import { parseUrl, settingsOf } from "./settings.ts";
import { table } from "./table.ts";

const TABLE_OPTIONS = ["table", "key", "schema"] as const;

/** `postgres://[user:password@]host[:port]/DATABASE`; a sink also takes `?table=&key=`. */
export const scheme: UrlScheme = {
  sink(url) {
    const { table: name, key, schema } = parseUrl(url, TABLE_OPTIONS);
    if (!name || !key) {
      throw usageError(
        "A PostgreSQL URL needs a table and a key to be a sink",
        "Add them, as in ?table=events&key=persistenceId,sequenceNr",
      );
    }
    const connection = new URL(url);
    for (const option of TABLE_OPTIONS) connection.searchParams.delete(option);
    return { endpoint: table({ table: name, key: key.split(","), schema }), layer: layer({ url: connection.href }) };
  },
  checkpoints: (url) => checkpoints({ url }),
  existingCheckpoints: Effect.fnUntraced(function* (url) {
    const pool = yield* openPool(settingsOf({ url }));
    const find = "SELECT 1 FROM pg_class WHERE relname = 'tailrace_formats' AND pg_table_is_visible(oid)";
    const { rows } = yield* attempt(() => withSession(pool, (session) => session.query(find)));
    return rows.length === 0 ? yield* noStoreAt(pool.location) : storeOn(pool, yield* tablesIn(pool));
  }),
};
