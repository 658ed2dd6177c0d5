import * as Effect from "effect/Effect";
import { usageError } from "../../core/errors.ts";
import { noStoreAt, queryOptions, refuseLogin, type UrlScheme } from "../../core/url.ts";
import { checkpoints, storeOn } from "./checkpoints.ts";
import { databaseAt, layer } from "./database.ts";
import { checkpointsFormat } from "./formats.ts";
import { journal } from "./journal.ts";
import { eventsByPersistenceId, eventsByTag, eventTable, type EventTableOptions } from "./sources.ts";
import { table } from "./table.ts";

const SOURCE_OPTIONS = ["persistenceId", "tag", "damaged"] as const;
const SINK_OPTIONS = ["table", "key"] as const;

/** `sqlite:PATH` */
export const scheme: UrlScheme = {
  source(url, { follow, skipDamaged }) {
    const { path, options } = parse(url, SOURCE_OPTIONS);
    const { persistenceId, tag, damaged = skipDamaged ? "skip" : "fail" } = options;
    const reading = { follow, damaged } as EventTableOptions;
    if (persistenceId !== undefined && tag !== undefined) {
      throw usageError("The URL options persistenceId and tag cannot be combined", "Give one of them");
    }
    const endpoint = persistenceId !== undefined
      ? eventsByPersistenceId({ persistenceId, ...reading })
      : tag !== undefined
      ? eventsByTag({ tag, ...reading })
      : eventTable(reading);
    return { endpoint, layer: layer({ path }) };
  },
  sink(url) {
    const { path, options: { table: name, key } } = parse(url, SINK_OPTIONS);
    if (name === undefined && key === undefined) return { endpoint: journal(), layer: layer({ path }) };
    if (!name || !key) throw usageError("The URL options table and key go together", "Write ?table=NAME&key=A,B");
    return { endpoint: table({ table: name, key: key.split(",") }), layer: layer({ path }) };
  },
  checkpoints: (url) => checkpoints({ path: parse(url, []).path }),
  existingCheckpoints: Effect.fnUntraced(function* (url, access) {
    const database = databaseAt({ path: parse(url, []).path });
    const reading = yield* database.open("read");
    const format = yield* reading.findFormat(checkpointsFormat);
    if (format === undefined) return yield* noStoreAt(`sqlite:${reading.path}`);
    return storeOn(access === "read" ? reading : yield* database.open("write"));
  }),
};

/** The file that a URL names. */
export function pathOf(url: string): string {
  return parse(url, [...SOURCE_OPTIONS, ...SINK_OPTIONS]).path;
}

/** The path is taken as typed, so that a space, `#` or `%` in it needs no escape. */
function parse<Name extends string>(
  url: string,
  known: ReadonlyArray<Name>,
): { path: string; options: Partial<Record<Name, string>> } {
  const [, path, query] = /^sqlite:(?:\/\/)?([^?]*)(.*)$/is.exec(url) ?? [];
  if (!path) throw usageError("The SQLite URL has no path", "Write it as sqlite:journal.db");
  refuseLogin(path);
  return { path, options: queryOptions(new URLSearchParams(query), known) };
}
