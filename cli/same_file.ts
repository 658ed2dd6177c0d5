import { fstatSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { usageError } from "../core/errors.ts";
import { schemeOf } from "./urls.ts";

/** Refuses a copy whose two ends are one file, under whatever names, links or redirections. */
export async function refuseSameFile(source: string, sink: string): Promise<void> {
  if (schemeOf(source) === "kafka" && schemeOf(sink) === "kafka") return refuseSameTopic(source, sink);
  // A table of results can live beside the journal.
  if (schemeOf(sink) === "sqlite" && /[?&]table=/.test(sink)) return;
  const read = await fileBehind(source, 0);
  const written = await fileBehind(sink, 1);
  if (read !== undefined && read === written) {
    throw usageError("The source and the sink are the same file", "Copy to another path");
  }
  const isPath = source !== "-" && schemeOf(source) === undefined;
  if (isPath && written !== undefined && written === await fileBehind(dirname(resolve(source)), 0)) {
    throw usageError("The source is in the folder that the sink would replace", "Copy to another path");
  }
}

/** With --follow, such a copy would feed itself until the broker's disk is full. */
function refuseSameTopic(source: string, sink: string): void {
  const [read, written] = [source, sink].map((url) => {
    const [, hosts = "", topics = ""] = /^kafka:\/\/(?:[^/?]*@)?([^/?]*)\/?([^/?]*)/i.exec(url) ?? [];
    return hosts.toLowerCase().split(",").flatMap((host) =>
      topics.split(",").map((topic) => `${host.replace(/:9092$/, "")}/${topic}`)
    );
  });
  if (!read.some((place) => written.includes(place))) return;
  throw usageError("The source and the sink are the same topic", "Copy to another topic");
}

async function fileBehind(url: string, standardStream: number): Promise<string | undefined> {
  const scheme = schemeOf(url);
  if (scheme !== undefined && scheme !== "sqlite") return undefined;
  const path = scheme ? (await import("../connectors/sqlite/url.ts")).pathOf(url) : url;
  const found = url === "-" ? fstatSync(standardStream) : statSync(path, { throwIfNoEntry: false });
  if (found === undefined) return resolve(path);
  return found.isFile() || found.isDirectory() ? `${found.dev}:${found.ino}` : undefined;
}
