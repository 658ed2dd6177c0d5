import { usageError } from "../../core/errors.ts";
import { queryOptions, type UrlScheme } from "../../core/url.ts";
import { checkpoints } from "./checkpoints.ts";
import { layer } from "./database.ts";
import { journal } from "./journal.ts";
import { eventsByPersistenceId, eventsByTag, eventTable } from "./sources.ts";

/** `sqlite:PATH`; a source also takes `?persistenceId=` or `?tag=`. */
export const scheme: UrlScheme = {
  source(url, { follow }) {
    const { path, options: { persistenceId, tag } } = parse(url, ["persistenceId", "tag"]);
    if (persistenceId !== undefined && tag !== undefined) {
      throw usageError("The URL options persistenceId and tag cannot be combined", "Give one of them");
    }
    const endpoint = persistenceId !== undefined
      ? eventsByPersistenceId({ persistenceId, follow })
      : tag !== undefined
      ? eventsByTag({ tag, follow })
      : eventTable({ follow });
    return { endpoint, layer: layer({ path }) };
  },
  sink: (url) => ({ endpoint: journal(), layer: layer(parse(url, [])) }),
  checkpoints: (url) => checkpoints(parse(url, [])),
};

/** The file that a URL names. */
export function pathOf(url: string): string {
  return parse(url, ["persistenceId", "tag"]).path;
}

/** The path is taken as typed, so that a space, `#` or `%` in it needs no escape. */
function parse<Name extends string>(
  url: string,
  known: ReadonlyArray<Name>,
): { path: string; options: Partial<Record<Name, string>> } {
  const [, path, query] = /^sqlite:(?:\/\/)?([^?]*)(.*)$/is.exec(url) ?? [];
  if (!path) throw usageError("The SQLite URL has no path", "Write it as sqlite:journal.db");
  return { path, options: queryOptions(new URLSearchParams(query), known) };
}
