// Eventuate's URLs are put together here, because its logs need the layers of other connectors.
import type * as Layer from "effect/Layer";
import {
  embeddedEvents,
  eventBatch,
  eventStream,
  log,
  type LogOptions,
  type RemoteLogOptions,
} from "../connectors/eventuate/mod.ts";
import { type TailraceError, usageError } from "../core/errors.ts";
import { nearNames } from "../core/suggest.ts";
import { TLS_URL_OPTIONS, tlsInQuery } from "../core/tls.ts";
import { decodedPart, queryOptions, refuseLogin, type UrlScheme } from "../core/url.ts";

/** A log in storage, with the layer that reaches it. */
interface LocatedLog {
  readonly log: LogOptions;
  readonly layer: Layer.Layer<never, TailraceError>;
  readonly fromSequenceNr?: number;
}

function numberOf(name: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^0*[1-9]\d*$/.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
  throw usageError(
    `The URL option "${name}" cannot be ${JSON.stringify(text)}`,
    "Write a whole number from 1 up, in digits",
  );
}

function malformed(how: string): TailraceError {
  return usageError(
    `The Eventuate URL ${how}`,
    "Write eventuate://HOST:2552/LOGNAME; a cookie goes in TAILRACE_EVENTUATE_COOKIE",
  );
}

/** Reads `eventuate://host:2552/LOGNAME`, which may also have the options `own`. */
export function remoteLogAt<Own extends string>(
  text: string,
  own: ReadonlyArray<Own> = [],
): { readonly remote: RemoteLogOptions; readonly query: Partial<Record<Own, string>> } {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== "eventuate:" || url.hostname === "" || url.username || url.password || url.hash) {
    throw malformed("is malformed");
  }
  const logName = decodedPart(url.pathname.slice(1), malformed);
  if (!/^[\w.-]*$/.test(logName)) throw malformed("is malformed");
  const query = queryOptions(url.searchParams, [...own, "applicationName", "applicationVersion", ...TLS_URL_OPTIONS]);
  const { applicationName, applicationVersion } = query;
  const remote = {
    host: url.hostname.replace(/^\[|\]$/g, ""),
    port: url.port === "" ? undefined : Number(url.port),
    logName: logName || undefined,
    tls: tlsInQuery(query),
    applicationName,
    applicationVersion,
  };
  return { remote, query };
}

export const endpointScheme: UrlScheme = {
  source(url, { follow }) {
    const { remote, query: { id = "tailrace", from } } = remoteLogAt(url, ["from", "id"]);
    return { endpoint: eventStream({ ...remote, id, fromSequenceNr: numberOf("from", from), follow }) };
  },
};

/** The log of a URL that is to be written or served, where a first sequence number means nothing. */
export function wholeLog(located: LocatedLog): Omit<LocatedLog, "fromSequenceNr"> {
  if (located.fromSequenceNr === undefined) return located;
  throw usageError('The URL option "from" is for a source', "Leave it out");
}

/** Gives the function that reads the URLs of one kind of storage, whose driver it loads. */
export async function logLocator(scheme: string | undefined): Promise<(url: string) => LocatedLog> {
  if (scheme === "eventuate+sqlite") {
    const { layer } = await import("../connectors/sqlite/mod.ts");
    return (url) => {
      const [, path, query] = /^[^:]+:(?:\/\/)?([^?]*)(.*)$/s.exec(url)!;
      refuseLogin(path);
      const { log: logId, from } = queryOptions(new URLSearchParams(query), ["log", "from"]);
      if (!path || !logId) throw usageError("The URL lacks a path or a log", "Write eventuate+sqlite:PATH?log=LOGID");
      return { log: { store: "sqlite", logId }, layer: layer({ path }), fromSequenceNr: numberOf("from", from) };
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
    const tables = {
      keyspace,
      tablePrefix: query.tablePrefix,
      partitionSize: numberOf("partitionSize", query.partitionSize),
    };
    return {
      log: { store: "cassandra", logId, ...tables },
      layer: layer(connection),
      fromSequenceNr: numberOf("from", query.from),
    };
  };
}

export async function logScheme(scheme: string): Promise<UrlScheme> {
  const locate = await logLocator(scheme);
  return {
    source(url, { follow }) {
      const { log: { store, logId, keyspace, tablePrefix }, layer, fromSequenceNr } = locate(url);
      if (store === "sqlite") return { endpoint: embeddedEvents(logId, { fromSequenceNr, follow }), layer };
      if (follow) {
        throw usageError("A log in Cassandra cannot be followed", "Follow its endpoint, with an eventuate:// URL");
      }
      return { endpoint: eventBatch(logId, { keyspace, tablePrefix, fromSequenceNr, ordered: true }), layer };
    },
    sink(url) {
      const located = wholeLog(locate(url));
      return { endpoint: log(located.log), layer: located.layer };
    },
  };
}
