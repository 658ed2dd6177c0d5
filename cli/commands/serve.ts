import { once } from "node:events";
import * as Effect from "effect/Effect";
import { serve } from "../../connectors/eventuate/mod.ts";
import { type TailraceError, usageError } from "../../core/errors.ts";
import type { Invocation } from "../commands.ts";
import { logLocator, remoteLogAt, wholeLog } from "../eventuate_urls.ts";
import { plainLogs } from "../logs.ts";
import { say } from "../report.ts";
import { listenForShutdown } from "../signals.ts";
import { schemeOf } from "../urls.ts";

/** `tailrace serve LOG`. */
export default async function serveLog({ operands: [url], flags }: Invocation): Promise<number> {
  const { host = "127.0.0.1", port, "tls-cert": cert, "tls-key": key, "tls-ca": ca } = flags;
  if (port !== undefined && port > 65_535) throw usageError(`--port cannot be ${port}`, "Use 0 to 65535");
  const { log, layer } = wholeLog((await logLocator(schemeOf(url)))(url));
  // Eventuate makes a log's id from the endpoint's id and the log's name.
  const [, prefix = log.logId, ending = "default"] = /^(.+)_([^_]+)$/.exec(log.logId) ?? [];
  const { "endpoint-id": endpointId = prefix, "log-name": logName = ending } = flags;
  const tls = (cert ?? key ?? ca) === undefined ? undefined : { cert, key, ca };
  const replicateFrom = flags["replicate-from"]?.map((url) => remoteLogAt(url).remote);

  const { stop } = listenForShutdown();
  const serving = Effect.gen(function* () {
    const bound = yield* serve({ endpointId, logs: { [logName]: log }, host, port, tls, replicateFrom });
    say(`Serving ${log.logId} at eventuate://${host.includes(":") ? `[${host}]` : host}:${bound.port}/${logName}`);
    if (!stop.aborted) yield* Effect.promise(() => once(stop, "abort"));
  }).pipe(Effect.scoped, Effect.provide(layer), Effect.provide(plainLogs));
  await Effect.runPromise(serving as Effect.Effect<void, TailraceError>);
  return 0;
}
