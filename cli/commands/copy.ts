import { formatOf, isDelimited } from "../../connectors/files/formats.ts";
import type { JournalEvent } from "../../core/event.ts";
import type { Sink } from "../../core/sink.ts";
import type { Located } from "../../core/url.ts";
import { type Job, to } from "../../dsl/mod.ts";
import type { Invocation } from "../commands.ts";
import { isEventuate, readSource } from "../events.ts";
import { execute } from "../execute.ts";
import type { Flags } from "../flags.ts";
import { refuseFlags } from "../misplaced.ts";
import { refuseSameFile } from "../same_file.ts";
import { connectorFor, schemeOf, withLayer } from "../urls.ts";

/** `tailrace copy SOURCE SINK`. */
export default async function copy(invocation: Invocation): Promise<number> {
  const job = await jobOf(invocation);
  await refuseSameFile(invocation.operands[0], invocation.operands[1]);
  return await execute(job, "copy", invocation, "always");
}

export async function jobOf({ operands: [source, sink], flags }: Invocation): Promise<Job<unknown>> {
  const delimitsSink = isCsv(sink) && !isCsv(source, flags.format);
  const { endpoint, layer } = await sinkAt(sink, delimitsSink ? flags : { ...flags, delimiter: undefined });
  const reading = delimitsSink ? { ...flags, delimiter: undefined } : flags;
  const events = await readSource(source, reading, wantedBy(endpoint, source, sink));
  return withLayer(events.pipe(to(endpoint as Sink<JournalEvent, unknown>)), layer);
}

function wantedBy({ name, takesStored }: Sink<never, unknown>, source: string, sink: string): "events" | "anything" {
  if (schemeOf(sink) === undefined || name === "kafka.topic" || (isEventuate(source) && isEventuate(sink))) {
    return "anything";
  }
  return takesStored || schemeOf(source) === undefined ? "events" : "anything";
}

function isCsv(place: string, format?: Flags["format"]): boolean {
  return schemeOf(place) === undefined && isDelimited(format ?? formatOf(place));
}

async function sinkAt(place: string, flags: Flags): Promise<Located<Sink<never, unknown>>> {
  const { follow = false, raw = false, delimiter } = flags;
  if (isCsv(place)) {
    const { fileSink } = await import("../../connectors/files/url.ts");
    const columns = flags.columns?.split(",").map((column) => column.trim());
    return { endpoint: fileSink(place, raw, { columns, delimiter, formulaGuard: !flags["no-formula-guard"] }) };
  }
  refuseFlags(flags, ["columns", "no-formula-guard"], "a sink that is a CSV or TSV file");
  return (await connectorFor(place, "sink"))(place, { follow, raw });
}
