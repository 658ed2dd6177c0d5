import type { JournalEvent } from "../../core/event.ts";
import type { Sink } from "../../core/sink.ts";
import { to } from "../../dsl/mod.ts";
import { readSource } from "../events.ts";
import { execute } from "../execute.ts";
import { refuseSameFile } from "../same_file.ts";
import type { Invocation } from "../table.ts";
import { connectorFor, schemeOf, withLayer } from "../urls.ts";

/** `tailrace copy SOURCE SINK`. */
export default async function copy({ operands: [source, sink], flags }: Invocation): Promise<number> {
  const { follow = false, raw = false } = flags;
  const { endpoint, layer } = (await connectorFor(sink, "sink"))(sink, { follow, raw });
  const events = await readSource(source, flags, schemeOf(sink) === undefined ? "anything" : "events");
  await refuseSameFile(source, sink);
  return await execute(withLayer(events.pipe(to(endpoint as Sink<JournalEvent, unknown>)), layer), flags, "always");
}
