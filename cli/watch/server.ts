import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { messageOf, type TailraceError, usageError } from "../../core/errors.ts";
import { RETRIES } from "../../runners/watch/meters.ts";
import { exposition } from "../../runners/watch/prometheus.ts";
import type { Probe, Watch } from "../../runners/watch/watcher.ts";

/** The longest wait between two tries is five seconds, so a server that is still away is noticed again in this time. */
const TROUBLE_MS = 15_000;

/** Serves the metrics, health and readiness of the runs that the result is shown. */
export const serveMetrics: (address: string) => Effect.Effect<Watch, TailraceError, Scope.Scope> = Effect.fnUntraced(
  function* (address) {
    const [, host = "127.0.0.1", port] = /^(?:\[?(.+?)\]?:)?(\d{1,5})$/.exec(address) ?? [];
    if (!(Number(port) <= 65_535)) {
      return yield* usageError(`--metrics cannot be "${address}"`, "Write PORT or HOST:PORT");
    }
    const run = Effect.runPromiseWith(yield* Effect.context<never>());
    let probe: Probe | undefined;
    let trouble = { retries: 0, at: -Infinity };
    const noteTrouble = (): void => {
      const retries = probe?.meters.of(RETRIES).errors ?? 0;
      if (retries > trouble.retries) trouble = { retries, at: performance.now() };
    };
    yield* Effect.forkScoped(Effect.forever(Effect.delay(Effect.sync(noteTrouble), 1000)));

    async function answer(path: string): Promise<[status: number, text: string]> {
      noteTrouble();
      if (path === "/metrics") return [200, await run(exposition(probe))];
      if (path === "/health") return [200, "alive\n"];
      if (path !== "/ready") return [404, "There are /metrics, /health and /ready\n"];
      if (performance.now() - trouble.at < TROUBLE_MS) return [503, "waiting for a server\n"];
      return probe?.isRunning() ? [200, "ready\n"] : [503, "starting or stopping\n"];
    }
    const server = createServer(async (request, response) => {
      const [status, text] = await answer(request.url!.split("?")[0]).catch(() => [500, "failed\n"] as const);
      response.writeHead(status, { "content-type": "text/plain; version=0.0.4; charset=utf-8" }).end(text);
    });
    yield* Effect.acquireRelease(
      listen(server, host, Number(port)),
      () => Effect.sync(() => server.close().closeAllConnections()),
    );
    const shown = host.includes(":") ? `[${host}]` : host;
    yield* Effect.logInfo(`Metrics are at http://${shown}:${(server.address() as AddressInfo).port}/metrics`);
    return (given) => Effect.sync(() => void (probe = given));
  },
);

function listen(server: Server, host: string, port: number): Effect.Effect<void, TailraceError> {
  return Effect.callback((resume) => {
    server.on(
      "error",
      (error) => resume(usageError(`Cannot serve metrics: ${messageOf(error)}`, "Give --metrics another port")),
    );
    server.listen(port, host, () => resume(Effect.void));
  });
}
