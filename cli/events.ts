import { usageError } from "../core/errors.ts";
import type { JournalEvent } from "../core/event.ts";
import type { Source } from "../core/source.ts";
import * as Pipeline from "../dsl/mod.ts";
import type { Flags } from "./table.ts";
import { connectorFor, withLayer } from "./urls.ts";

/** What `cat` and `copy` read: a source under --follow, --sort and --limit. */
export async function readSource(url: string, flags: Flags): Promise<Pipeline.Pipeline<JournalEvent, unknown>> {
  const { sort, limit, follow = false, raw = false, checkpoints, name } = flags;
  if (checkpoints !== undefined && name === undefined) {
    throw usageError("The run needs a name to save its progress under", "Add --name NAME");
  }
  if (checkpoints === undefined && name !== undefined) {
    throw usageError("--name has no effect without a checkpoint store", "Add --checkpoints URL, or leave out --name");
  }
  if (sort && follow) {
    throw usageError("--sort waits for the end, and with --follow there is none", "Leave out one of them");
  }

  const { endpoint, layer } = (await connectorFor(url, "source"))(url, { follow, raw });
  let events = withLayer(Pipeline.from(endpoint as Source<JournalEvent, unknown>), layer);
  if (sort) events = events.pipe(Pipeline.sortByKey());
  return limit === undefined ? events : events.pipe(Pipeline.take(limit));
}
