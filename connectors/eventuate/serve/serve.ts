import { once } from "node:events";
import * as net from "node:net";
import * as tls from "node:tls";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { asTailraceError, messageOf, TailraceError, usageError } from "../../../core/errors.ts";
import { type LogOptions, openLog, requirementOf, type ServiceOf, type Store } from "../log/open.ts";
import type { LogStore } from "../log/store.ts";
import { positive } from "../options.ts";
import { cookieOf, DEFAULT_PORT, secretsOf, type TlsOptions } from "../remoting/dial.ts";
import { applicationOf, type ApplicationOptions } from "../replication/application.ts";
import type { RemoteLogOptions } from "../replication/client.ts";
import { answer } from "./acceptor.ts";
import { replicate } from "./replicator.ts";
import { Session } from "./sessions.ts";

/** The options of {@link serve}. */
export interface ServeOptions<S extends Store = Store> extends ApplicationOptions {
  readonly endpointId: string;
  /** By name. A log's id defaults to the endpoint's id, `_` and that name. */
  readonly logs: Readonly<Record<string, Omit<LogOptions<S>, "logId"> & { readonly logId?: string }>>;
  /** Default: 127.0.0.1. */
  readonly host?: string;
  /** Default: 2552. With 0, a free one is chosen. */
  readonly port?: number;
  /** Other locations, whose events are copied into our log of the same name. Without `logName`, for every log. */
  readonly replicateFrom?: ReadonlyArray<RemoteLogOptions>;
  readonly tls?: TlsOptions;
  /** Default: `TAILRACE_EVENTUATE_COOKIE`. */
  readonly cookie?: string;
  /** The largest frame that is taken or sent. Default: 128,000, as in Akka. */
  readonly maxFrameBytes?: number;
  /** Default: 256. */
  readonly maxConnections?: number;
  /** A connection that is silent for this long, without even a heartbeat, is closed. Default: 60,000. */
  readonly idleMs?: number;
}

/** The warning for an endpoint that anyone on the network could read. */
export function exposureOf(host: string, isProtected: boolean): string | undefined {
  if (isProtected || /^(localhost|127(\.\d+){3}|::1)$/.test(host)) return undefined;
  return `The endpoint listens on ${host} with neither TLS nor a cookie, so whoever reaches it can read all events`;
}

/** Runs a replication endpoint over logs of our own, until the scope closes. */
export function serve<S extends Store>(
  options: ServeOptions<S>,
): Effect.Effect<{ readonly port: number }, TailraceError, ServiceOf<S> | Scope.Scope> {
  return Effect.gen(function* () {
    const { endpointId, host = "127.0.0.1", replicateFrom = [], applicationName, applicationVersion } = options;
    if (!endpointId) return yield* usageError("Eventuate.serve needs an endpointId", "Pass { endpointId, logs }");
    const logs = new Map<string, LogStore>();
    for (const [name, given] of Object.entries(options.logs)) {
      const log = { ...given, logId: given.logId ?? `${endpointId}_${name}` };
      requirementOf(log);
      // Readers keep their progress under the endpoint's id and the log's name, so those must mean one log.
      if (log.logId !== `${endpointId}_${name}` && log.logId !== endpointId) {
        return yield* usageError(
          `The log ${log.logId} cannot be served as ${endpointId}_${name}`,
          "Make the endpoint's id and the log's name spell its id",
        );
      }
      logs.set(name, yield* openLog(log));
    }
    const stray = replicateFrom.find(({ logName }) => logName !== undefined && !logs.has(logName));
    if (stray) {
      return yield* usageError(
        `There is no log "${stray.logName}" to replicate into`,
        `Ours are ${[...logs.keys()].join(", ")}`,
      );
    }

    const frameBytes = positive("maxFrameBytes", options.maxFrameBytes ?? 128_000);
    const idleMs = positive("idleMs", options.idleMs ?? 60_000);
    const endpoint = { endpointId, logs, frameBytes, application: applicationOf(options) };
    const cookie = cookieOf(options);
    const run = Effect.runPromiseWith(yield* Effect.context());
    const sessions = new Set<Session>();
    yield* Effect.addFinalizer(() => Effect.sync(() => sessions.forEach(({ association }) => association.close())));
    const port = yield* listen(host, options, (socket, port) => {
      const origin = { system: "location", host, port, protocol: options.tls ? "ssl.tcp" : "tcp" };
      const settings = { origin, cookie, idleMs, mostFrameBytes: frameBytes };
      const session = new Session(socket, settings, (request) => run(answer(endpoint, request)));
      sessions.add(session);
      session.association.ended.then(() => sessions.delete(session));
    });
    const exposure = exposureOf(host, options.tls !== undefined || cookie !== undefined);
    if (exposure) yield* Effect.logWarning(exposure);

    for (const [logName, log] of logs) {
      const push = Effect.map(
        log.head,
        (head) => sessions.forEach((session) => session.push(logName, head.sequenceNr)),
      );
      const pushIfWanted = Effect.suspend(() => sessions.size > 0 ? Effect.ignore(push) : Effect.void);
      yield* Effect.forkScoped(Effect.forever(Effect.delay(pushIfWanted, log.pollMs)));
      for (const remote of replicateFrom.filter((remote) => (remote.logName ?? logName) === logName)) {
        yield* Effect.forkScoped(replicate(log, { applicationName, applicationVersion, cookie, ...remote, logName }));
      }
    }
    return { port };
  }).pipe(Effect.catchDefect((thrown) => Effect.fail(asTailraceError(thrown))));
}

const listen: (
  host: string,
  options: ServeOptions,
  accept: (socket: net.Socket, port: number) => void,
) => Effect.Effect<number, TailraceError, Scope.Scope> = Effect.fnUntraced(function* (host, options, accept) {
  const { port = DEFAULT_PORT, tls: security } = options;
  const most = positive("maxConnections", options.maxConnections ?? 256);
  if (security && !(security.cert && security.key)) {
    return yield* usageError("An endpoint with TLS needs a certificate and its key", "Give both cert and key");
  }
  const bound = (): number => (server.address() as net.AddressInfo).port;
  const take = (socket: net.Socket): void => accept(socket, bound());
  const checksClients = security?.ca !== undefined;
  const server = security
    ? tls.createServer({
      ...secretsOf(security),
      requestCert: checksClients,
      rejectUnauthorized: checksClients,
      handshakeTimeout: 10_000,
    }, take)
    : net.createServer(take);
  let open = 0;
  server.on("connection", (socket: net.Socket) => {
    socket.on("error", () => {}).once("close", () => open--);
    if (++open > most) socket.destroy();
  }).on("tlsClientError", (_: Error, socket: net.Socket) => socket.destroy());
  yield* Effect.addFinalizer(() => Effect.sync(() => server.close()));
  yield* Effect.tryPromise({
    try: () => once(server.listen(port, host), "listening"),
    catch: (cause) =>
      new TailraceError({
        kind: "failed",
        problem: `Cannot listen on ${host}:${port}: ${messageOf(cause)}`,
        hint: "Choose another port or host",
        cause,
      }),
  });
  // A failure to accept one connection, as when file handles run out, must not end the process.
  server.on("error", () => {});
  return bound();
});
