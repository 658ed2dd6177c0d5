import { usageError } from "../core/errors.ts";
import type { JournalEvent } from "../core/event.ts";
import type { Source } from "../core/source.ts";
import * as Pipeline from "../dsl/mod.ts";
import { FILE_FLAGS, type Flags } from "./flags.ts";
import { refuseFlags } from "./misplaced.ts";
import { connectorFor, schemeOf, withLayer } from "./urls.ts";

type Events = Pipeline.Pipeline<JournalEvent, unknown>;

const NOT_EVENTS = ["kafka.records", "kafka.snapshots"];

/** What `cat` and `copy` read: a source under --follow, --sort and --limit. A journal takes only `events`. */
export async function readSource(url: string, flags: Flags, wanted: "events" | "anything"): Promise<Events> {
  const { sort, limit, follow, checkpoints, name } = flags;
  if (checkpoints !== undefined && name === undefined) {
    throw usageError("The run needs a name to save its progress under", "Add --name NAME");
  }
  if (checkpoints === undefined && name !== undefined) {
    throw usageError("--name has no effect without a checkpoint store", "Add --checkpoints URL, or leave out --name");
  }
  if (sort && follow) {
    throw usageError("--sort waits for the end, and with --follow there is none", "Leave out one of them");
  }

  let events = schemeOf(url) === undefined ? await readFile(url, flags, wanted) : await readJournal(url, flags, wanted);
  // An Eventuate log is always read in order.
  if (sort && !isEventuate(url)) events = events.pipe(Pipeline.sortByKey());
  return limit === undefined ? events : events.pipe(Pipeline.take(limit));
}

export function isEventuate(url: string): boolean {
  return schemeOf(url)?.startsWith("eventuate") ?? false;
}

async function readJournal(url: string, flags: Flags, wanted: string): Promise<Events> {
  const { follow = false, raw = false } = flags;
  refuseFlags(flags, FILE_FLAGS, "a source that is a file");
  const { endpoint, layer } = (await connectorFor(url, "source"))(url, { follow, raw });
  if (endpoint.name === "kafka.records" && flags.sort) {
    throw usageError("--sort needs events, and these records have no persistence id", "Leave it out");
  }
  if (wanted === "events" && isEventuate(url)) {
    throw usageError(
      "The events of an Eventuate log have no persistence id and sequence number for a journal",
      "Map them in a script, or copy to a file or another Eventuate log",
    );
  }
  if (wanted === "events" && NOT_EVENTS.includes(endpoint.name)) {
    throw usageError(
      "The sink takes only events, which the source does not give in this format",
      "Copy to a file, or to a Kafka topic with format=json",
    );
  }
  return withLayer(Pipeline.from(endpoint as Source<JournalEvent, unknown>), layer);
}

async function readFile(path: string, flags: Flags, wanted: string): Promise<Events> {
  const { follow = false, raw, sort, format, encoding, delimiter, "header-line": headerLine } = flags;
  const { fileSource } = await import("../connectors/files/read.ts");
  const { sourcePath } = await import("../connectors/files/url.ts");
  const form = raw || wanted === "events" ? "events" : sort ? "sortable" : "printable";
  const quotes = flags["no-quotes"] ? false : undefined;
  const options = { format, encoding, delimiter, headerLine, quotes };
  return Pipeline.from(fileSource(form, sourcePath(path, follow, format), options)) as Events;
}
