// Eventuate's URLs are put together here, because its logs need the layers of other connectors.
import { resolve } from "node:path";
import type * as Layer from "effect/Layer";
import { embeddedEvents, eventBatch, eventStream, log } from "../connectors/eventuate/mod.ts";
import type { LogOptions } from "../connectors/eventuate/log/open.ts";
import type { RemoteLogOptions } from "../connectors/eventuate/replication/client.ts";
import { type TailraceError, usageError } from "../core/errors.ts";
import { nearNames } from "../core/suggest.ts";
import { queryOptions, refuseLogin, type UrlScheme } from "../core/url.ts";

/** A log in storage, with the layer that reaches it. */
export interface LocatedLog {
  readonly log: LogOptions;
  readonly layer: Layer.Layer<never, TailraceError>;
  readonly fromSequenceNr?: number;
}

const numberOf = (text: string | undefined): number | undefined => text === undefined ? undefined : Number(text);

/** `eventuate://host:2552/LOGNAME` */
export function remoteLogAt(
  text: string,
): RemoteLogOptions & { readonly id?: string; readonly fromSequenceNr?: number } {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (
    url?.protocol !== "eventuate:" || url.hostname === "" || url.username || url.password || url.hash ||
    !/^(\/[\w.-]*)?$/.test(url.pathname)
  ) {
    throw usageError(
      "The Eventuate URL is malformed",
      "Write eventuate://HOST:2552/LOGNAME; a cookie goes in TAILRACE_EVENTUATE_COOKIE",
    );
  }
  const known = [
    "from",
    "id",
    "applicationName",
    "applicationVersion",
    "tls",
    "ca",
    "cert",
    "key",
    "serverName",
  ] as const;
  const { from, tls, ca, cert, key, serverName, ...others } = queryOptions(url.searchParams, known);
  if (tls !== undefined && tls !== "true") {
    throw usageError('The URL option "tls" can only be true', "Write tls=true, or leave it out");
  }
  const files = { ca: ca && resolve(ca), cert: cert && resolve(cert), key: key && resolve(key), serverName };
  return {
    ...others,
    host: url.hostname.replace(/^\[|\]$/g, ""),
    port: numberOf(url.port || undefined),
    logName: url.pathname.slice(1) || undefined,
    tls: (tls ?? ca ?? cert ?? key ?? serverName) !== undefined && files,
    fromSequenceNr: numberOf(from),
  };
}

export const endpointScheme: UrlScheme = {
  source(url, { follow }) {
    const remote = remoteLogAt(url);
    return { endpoint: eventStream({ id: "tailrace", ...remote, follow }) };
  },
};

/** Gives the function that reads the URLs of one kind of storage, whose driver it loads. */
export async function logLocator(scheme: string | undefined): Promise<(url: string) => LocatedLog> {
  if (scheme === "eventuate+sqlite") {
    const { layer } = await import("../connectors/sqlite/mod.ts");
    return (url) => {
      const [, path, query] = /^[^:]+:(?:\/\/)?([^?]*)(.*)$/s.exec(url)!;
      refuseLogin(path);
      const { log: logId, from } = queryOptions(new URLSearchParams(query), ["log", "from"]);
      if (!path || !logId) throw usageError("The URL lacks a path or a log", "Write eventuate+sqlite:PATH?log=LOGID");
      return { log: { store: "sqlite", logId }, layer: layer({ path }), fromSequenceNr: numberOf(from) };
    };
  }
  const form = "eventuate+cassandra://HOST:9042/KEYSPACE/LOGID";
  if (scheme !== "eventuate+cassandra") {
    const [near] = nearNames(scheme ?? "", ["eventuate+sqlite", "eventuate+cassandra"], 1);
    const hint = near ? `Did you mean ${near}:?` : `Write eventuate+sqlite:PATH?log=LOGID or ${form}`;
    throw usageError("The URL names no stored log", hint);
  }
  const { parseUrl } = await import("../connectors/cassandra/url.ts");
  const { layer } = await import("../connectors/cassandra/layer.ts");
  return (url) => {
    const { journal: { keyspace, table: logId }, connection, query } = parseUrl(url, [
      "from",
      "partitionSize",
      "tablePrefix",
    ]);
    if (logId === undefined) throw usageError("The URL names no log", `Write ${form}`);
    const tables = { keyspace, tablePrefix: query.tablePrefix, partitionSize: numberOf(query.partitionSize) };
    return {
      log: { store: "cassandra", logId, ...tables },
      layer: layer(connection),
      fromSequenceNr: numberOf(query.from),
    };
  };
}

export async function logScheme(scheme: string): Promise<UrlScheme> {
  const locate = await logLocator(scheme);
  return {
    source(url, { follow }) {
      const { log: { store, logId, ...tables }, layer, fromSequenceNr } = locate(url);
      if (store === "sqlite") return { endpoint: embeddedEvents(logId, { fromSequenceNr, follow }), layer };
      if (follow) {
        throw usageError("A log in Cassandra cannot be followed", "Follow its endpoint, with an eventuate:// URL");
      }
      return { endpoint: eventBatch(logId, { ...tables, fromSequenceNr, ordered: true }), layer };
    },
    sink(url) {
      const located = locate(url);
      if (located.fromSequenceNr !== undefined) {
        throw usageError('The URL option "from" is for a source', "Leave it out");
      }
      return { endpoint: log(located.log), layer: located.layer };
    },
  };
}
