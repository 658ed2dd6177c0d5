import { resolve } from "node:path";
import { type TailraceError, usageError } from "../../core/errors.ts";
import { queryOptions, type UrlScheme } from "../../core/url.ts";
import type { JournalOptions } from "./catalog.ts";
import { eventTable } from "./event_table.ts";
import { layer } from "./layer.ts";
import { consistencyNamed, type LayerOptions } from "./settings.ts";

const optionNames = [
  "localDataCenter",
  "consistency",
  "metadataTable",
  "tls",
  "ca",
  "cert",
  "key",
  "serverName",
] as const;
type Query = Partial<Record<typeof optionNames[number], string>>;

/** `cassandra://[user:password@]host[:port]/KEYSPACE[/TABLE]` */
export const scheme: UrlScheme = {
  source(url, { follow }) {
    const { journal, connection } = parseUrl(url);
    if (follow) throw usageError("A whole Cassandra journal cannot be followed", "Leave out --follow");
    return { endpoint: eventTable(journal), layer: layer(connection) };
  },
};

/** The journal and the cluster that a URL names. */
export function parseUrl(text: string): { journal: JournalOptions; connection: LayerOptions } {
  if (!URL.canParse(text)) throw malformed("is malformed");
  const url = new URL(text);
  // A password with a bare / ? or # spills into these parts, which later messages would show.
  if (url.hash !== "" || (url.pathname + url.search).includes("@")) throw malformed("has a stray @ or #");
  if (url.hostname === "") throw malformed("names no host");
  const [keyspace, table, ...more] = url.pathname.replace(/^\/|\/$/g, "").split("/").map(decoded);
  if (keyspace === "") throw malformed("names no keyspace");
  if (table === "" || more.length > 0) throw malformed("has more in its path than a keyspace and a table");
  const query = queryOptions(url.searchParams, optionNames);
  return {
    journal: { keyspace, table, metadataTable: query.metadataTable === "false" ? false : query.metadataTable },
    connection: {
      contactPoints: [url.host],
      username: decoded(url.username) || undefined,
      password: decoded(url.password) || undefined,
      localDataCenter: query.localDataCenter,
      consistency: query.consistency === undefined ? undefined : consistencyNamed(query.consistency),
      tls: tlsOf(query),
    },
  };
}

function tlsOf({ tls, ca, cert, key, serverName }: Query): LayerOptions["tls"] {
  if (tls !== undefined && !["", "true", "false"].includes(tls)) {
    throw usageError('The URL option "tls" is neither true nor false', "Write tls=true");
  }
  if ((ca ?? cert ?? key ?? serverName) === undefined) return tls !== undefined && tls !== "false";
  if (tls === "false") throw usageError("The URL has TLS options, but also tls=false", "Leave out one or the other");
  return { ca: ca && resolve(ca), cert: cert && resolve(cert), key: key && resolve(key), serverName };
}

function decoded(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    throw malformed("has a % that starts no escape");
  }
}

function malformed(how: string): TailraceError {
  return usageError(
    `The Cassandra URL ${how}`,
    "Write cassandra://[user:password@]host:9042/KEYSPACE[/TABLE], and percent-encode any / ? # @ or % in a password",
  );
}
