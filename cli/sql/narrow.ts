import type { Source } from "../../core/source.ts";
import { from, type Pipeline } from "../../dsl/mod.ts";
import { connectorFor, schemeOf, withLayer } from "../urls.ts";
import type { Selection } from "./needs.ts";

/**
 * Reads of single ids that together give the selected events of a journal, if it has such reads. A tag read never
 * does: its table can hold events that the journal has deleted, and lack others.
 */
export async function narrowedReads(
  url: string,
  { ids, ...range }: Selection,
): Promise<Array<Pipeline<unknown, unknown>> | undefined> {
  const scheme = schemeOf(url);
  if (scheme !== "cassandra" && scheme !== "sqlite") return;
  const { endpoint, layer } = (await connectorFor(url, "source"))(url, { follow: false, raw: false });
  if (endpoint.name !== `${scheme}.eventTable`) return;
  const sourceOf = scheme === "cassandra" ? await cassandraReads(url, range) : await sqliteReads(range);
  return ids.map((id) => withLayer(from(sourceOf(id)), layer));
}

type Range = Omit<Selection, "ids">;
type Reads = (persistenceId: string) => Source<unknown, unknown>;

async function sqliteReads(range: Range): Promise<Reads> {
  const { eventsByPersistenceId } = await import("../../connectors/sqlite/sources.ts");
  return (persistenceId) => eventsByPersistenceId({ persistenceId, ...range });
}

async function cassandraReads(url: string, range: Range): Promise<Reads> {
  const { eventsByPersistenceId } = await import("../../connectors/cassandra/events_by_id.ts");
  const { journal, query: { duplicates, damaged } } = (await import("../../connectors/cassandra/url.ts")).parseUrl(url);
  // Which writer's event survives a repair depends on the events around it.
  const options = { ...journal, duplicates, damaged, ...duplicates !== "repair" && range };
  return (persistenceId) =>
    eventsByPersistenceId({ ...options, persistenceId } as Parameters<typeof eventsByPersistenceId>[0]);
}
