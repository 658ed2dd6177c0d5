import * as Effect from "effect/Effect";
import { usageError } from "../../core/errors.ts";
import { noStoreAt, queryOptions, refuseLogin, type UrlScheme } from "../../core/url.ts";
import { checkpoints, storeOn } from "./checkpoints.ts";
import { databaseAt, layer } from "./database.ts";
import { checkpointsFormat, findFormat } from "./formats.ts";
import { journal } from "./journal.ts";
import { eventsByPersistenceId, eventsByTag, eventTable } from "./sources.ts";
import { table } from "./table.ts";

/** `sqlite:PATH`; a source also takes `?persistenceId=` or `?tag=`, and a sink `?table=&key=`. */
export const scheme: UrlScheme = {
  source(url, { follow, skipDamaged }) {
    const reading = { follow, damaged: skipDamaged ? "skip" : "fail" } as const;
    const { path, options: { persistenceId, tag } } = parse(url, ["persistenceId", "tag"]);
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
    const { path, options: { table: name, key } } = parse(url, ["table", "key"]);
    if (name === undefined && key === undefined) return { endpoint: journal(), layer: layer({ path }) };
    if (!name || !key) throw usageError("The URL options table and key go together", "Write ?table=NAME&key=A,B");
    return { endpoint: table({ table: name, key: key.split(",") }), layer: layer({ path }) };
  },
  checkpoints: (url) => checkpoints(parse(url, [])),
  existingCheckpoints: Effect.fnUntraced(function* (url, access) {
    const database = databaseAt(parse(url, []));
    const reading = yield* database.open("read");
    const format = yield* reading.read((transaction) => findFormat(transaction, reading.path, checkpointsFormat));
    if (format === undefined) return yield* noStoreAt(`sqlite:${reading.path}`);
    return storeOn(access === "read" ? reading : yield* database.open("write"));
  }),
};

/** The file that a URL names. */
export function pathOf(url: string): string {
  return parse(url, ["persistenceId", "tag", "table", "key"]).path;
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
