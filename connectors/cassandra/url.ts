import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import { allRows, Cql } from "../../core/cql.ts";
import { type TailraceError, usageError } from "../../core/errors.ts";
import type { JournalEvent } from "../../core/event.ts";
import type { Source } from "../../core/source.ts";
import { TLS_URL_OPTIONS, tlsInQuery } from "../../core/tls.ts";
import { decodedPart, noStoreAt, queryOptions, type UrlOptions, type UrlScheme } from "../../core/url.ts";
import type { JournalOptions } from "./catalog.ts";
import { checkpoints } from "./checkpoints/layer.ts";
import { storeOn } from "./checkpoints/store.ts";
import { openTables } from "./checkpoints/tables.ts";
import { eventTable } from "./event_table.ts";
import { eventsByPersistenceId } from "./events_by_id.ts";
import { layer } from "./layer.ts";
import type { ReadOptions } from "./read_options.ts";
import { consistencyNamed, type LayerOptions } from "./settings.ts";
import { journal as journalSink } from "./sink/journal.ts";
import { surveyJournal } from "./survey.ts";
import { bucketSizeNamed } from "./tags/buckets.ts";
import { eventsByTag } from "./tags/events_by_tag.ts";
import type { EventsByTagOptions } from "./tags/options.ts";

const commonOptions = ["localDataCenter", "consistency", ...TLS_URL_OPTIONS] as const;
const sinkOptions = ["metadataTable", "partitionSize", "bucketSize"] as const;
const tagOptions = ["from", "gaps", "gapTimeoutMs"] as const;
const sourceOptions = [
  ...sinkOptions,
  "persistenceId",
  "duplicates",
  "damaged",
  "tag",
  "tagTable",
  ...tagOptions,
] as const;
type OptionName = typeof commonOptions[number] | typeof sourceOptions[number] | "tablePrefix";
type Query = Partial<Record<OptionName, string>>;

/** `cassandra://[user:password@]host[:port]/KEYSPACE[/TABLE]` */
export const scheme: UrlScheme = {
  source(url, options) {
    const { journal, connection, query } = parseUrl(url);
    const whole = query.persistenceId === undefined && query.tag === undefined;
    return {
      endpoint: sourceOf(journal, query, options),
      layer: layer(connection),
      survey: whole ? surveyJournal(journal, query.tagTable) : undefined,
    };
  },
  sink(url) {
    const { journal: tables, connection, query } = parseUrl(url, sinkOptions);
    const bucketSize = query.bucketSize === undefined ? undefined : bucketSizeNamed(query.bucketSize);
    // The sink itself refuses `false`.
    const metadataTable = tables.metadataTable as string | undefined;
    return {
      endpoint: journalSink({ ...tables, metadataTable, partitionSize: partitionSizeOf(query), bucketSize }),
      layer: layer(connection),
    };
  },
  checkpoints(url) {
    const { keyspace, connection } = storeAt(url);
    return checkpoints({ ...connection, keyspace });
  },
  existingCheckpoints: Effect.fnUntraced(function* (url) {
    const { keyspace: typed, connection } = storeAt(url);
    const session = Context.get(yield* Layer.build(layer(connection)), Cql);
    const text = "SELECT table_name FROM system_schema.tables WHERE keyspace_name = ? AND table_name = ?";
    for (const keyspace of new Set([typed, typed.toLowerCase()])) {
      // Of the store's tables, this one is created last.
      const found = yield* allRows(session, { text, values: [keyspace, "tailrace_checkpoint_attempts"] });
      if (found.length > 0) return storeOn(yield* openTables(session, { keyspace }));
    }
    return yield* noStoreAt(`cassandra://${session.address}/${typed}`);
  }),
};

function storeAt(url: string): { keyspace: string; connection: LayerOptions } {
  const { journal: { keyspace, table }, connection } = parseUrl(url, []);
  if (table === undefined) return { keyspace, connection };
  throw usageError("The URL of a checkpoint store takes no table", "Write cassandra://HOST:9042/KEYSPACE");
}

function sourceOf(
  journal: JournalOptions,
  query: Query,
  { follow, skipDamaged }: UrlOptions,
): Source<JournalEvent, Cql> {
  const { persistenceId, tag, duplicates, damaged = skipDamaged ? "skip" : undefined } = query;
  const partitionSize = partitionSizeOf(query);
  if (tag !== undefined) {
    const other = (["persistenceId", "duplicates"] as const).find((name) => query[name] !== undefined);
    if (other) throw usageError(`The URL options ${other} and tag cannot be combined`, "Give one of them");
    const { keyspace, table } = journal;
    const { tagTable, from, bucketSize, gaps } = query;
    const gapTimeoutMs = query.gapTimeoutMs === undefined ? undefined : Number(query.gapTimeoutMs || NaN);
    const options = { keyspace, table, tagTable, tag, from, follow, bucketSize, gaps, gapTimeoutMs, damaged };
    return eventsByTag(options as EventsByTagOptions);
  }
  const stray = tagOptions.find((name) => query[name] !== undefined);
  if (stray) throw usageError(`The URL option "${stray}" needs a tag`, "Add tag=NAME, or leave it out");
  const reading = { ...journal, duplicates, damaged } as ReadOptions;
  if (persistenceId !== undefined) return eventsByPersistenceId({ ...reading, persistenceId, partitionSize, follow });
  if (follow) {
    throw usageError(
      "A whole Cassandra journal cannot be followed",
      "Add ?tag= or ?persistenceId=, or leave out --follow",
    );
  }
  return eventTable(reading);
}

function partitionSizeOf({ partitionSize }: Query): number | undefined {
  if (partitionSize === undefined) return undefined;
  if (/^[1-9]\d{0,14}$/.test(partitionSize)) return Number(partitionSize);
  throw usageError('The URL option "partitionSize" is not a whole number above 0', "Write it as partitionSize=500000");
}

/** The journal and the cluster that a URL names. */
export function parseUrl(
  text: string,
  own: ReadonlyArray<OptionName> = sourceOptions,
): { journal: JournalOptions; connection: LayerOptions; query: Query } {
  if (!URL.canParse(text)) throw malformed("is malformed");
  const url = new URL(text);
  // A password with a bare / ? or # spills into these parts, which later messages would show.
  if (url.hash !== "" || (url.pathname + withoutNames(url.search)).includes("@")) throw malformed("has a stray @ or #");
  if (url.hostname === "") throw malformed("names no host");
  const [keyspace, table, ...more] = url.pathname.replace(/^\/|\/$/g, "").split("/").map(decoded);
  if (keyspace === "") throw malformed("names no keyspace");
  if (table === "" || more.length > 0) throw malformed("has more in its path than a keyspace and a table");
  const query = queryOptions(url.searchParams, [...commonOptions, ...own]);
  return {
    query,
    journal: { keyspace, table, metadataTable: query.metadataTable === "false" ? false : query.metadataTable },
    connection: {
      contactPoints: [url.host],
      username: decoded(url.username) || undefined,
      password: decoded(url.password) || undefined,
      localDataCenter: query.localDataCenter,
      consistency: query.consistency === undefined ? undefined : consistencyNamed(query.consistency),
      tls: tlsInQuery(query),
    },
  };
}

/** An id or a tag can be an e-mail address. */
function withoutNames(search: string): string {
  return search.replace(/[?&](persistenceId|tag)=[^&]*/g, "");
}

function decoded(part: string): string {
  return decodedPart(part, malformed);
}

function malformed(how: string): TailraceError {
  return usageError(
    `The Cassandra URL ${how}`,
    "Write cassandra://[user:password@]host:9042/KEYSPACE[/TABLE], and percent-encode any / ? # @ or % in a password",
  );
}
