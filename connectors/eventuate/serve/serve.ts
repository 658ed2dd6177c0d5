import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { asTailraceError, type TailraceError, usageError } from "../../../core/errors.ts";
import { refuseUnknownOptions } from "../../../core/options.ts";
import { tlsOf, type TlsOptions } from "../../../core/tls.ts";
import { openLog, requirementOf, type ServiceOf } from "../log/open.ts";
import type { LogStore } from "../log/store.ts";
import { checkPort, type LogOptions, positive, type RemoteLogOptions, type Store } from "../options.ts";
import { cookieOf, DEFAULT_PORT } from "../remoting/dial.ts";
import { applicationOf } from "../replication/application.ts";
import { type Remote, remoteOf } from "../replication/remote.ts";
import { answer } from "./acceptor.ts";
import { exposureOf, listen } from "./listener.ts";
import { replicate } from "./replicator.ts";
import { Session } from "./sessions.ts";

/** The options of {@link serve}. */
export interface ServeOptions<S extends Store = Store>
  extends Pick<RemoteLogOptions, "applicationName" | "applicationVersion"> {
  /** Names this location. No other may have the same id. */
  readonly endpointId: string;
  /** By name. A log's id defaults to the endpoint's id, `_` and that name. */
  readonly logs: Readonly<Record<string, Omit<LogOptions<S>, "logId"> & { readonly logId?: string }>>;
  /** Default: 127.0.0.1. */
  readonly host?: string;
  /** Default: 2552. With 0, a free one is chosen. */
  readonly port?: number;
  /** Other locations, whose events are copied into our log of the same name. Without `logName`, for every log. */
  readonly replicateFrom?: ReadonlyArray<RemoteLogOptions>;
  /** It needs `cert` and `key`. With `ca`, clients need a certificate that this authority has signed. */
  readonly tls?: TlsOptions;
  /** Akka's `secure-cookie`, which peers must send. Default: `TAILRACE_EVENTUATE_COOKIE`. */
  readonly cookie?: string;
  /** The largest frame that is taken or sent. Default: 128,000, as in Akka. */
  readonly maxFrameBytes?: number;
  /** Default: 256. */
  readonly maxConnections?: number;
  /** A connection that is silent for this long, without even a heartbeat, is closed. Default: 60,000. */
  readonly idleMs?: number;
}

const CALL = "Eventuate.serve";
const OPTIONS = [
  "endpointId",
  "logs",
  "host",
  "port",
  "replicateFrom",
  "tls",
  "cookie",
  "maxFrameBytes",
  "maxConnections",
  "idleMs",
  "applicationName",
  "applicationVersion",
];

/**
 * Runs a replication endpoint over logs of our own, until the scope closes.
 *
 * @example
 * ```ts
 * const serving = Eventuate.serve({ endpointId: "Notes", logs: { default: { store: "sqlite" } } }).pipe(
 *   Effect.andThen(Effect.never),
 *   Effect.scoped,
 *   Effect.provide(Sqlite.layer({ path: "logs.db" })),
 * );
 * ```
 */
export function serve<S extends Store>(
  options: ServeOptions<S>,
): Effect.Effect<{ readonly port: number }, TailraceError, ServiceOf<S> | Scope.Scope> {
  return Effect.gen(function* () {
    refuseUnknownOptions(CALL, options, OPTIONS);
    const { endpointId, host = "127.0.0.1", port: wanted = DEFAULT_PORT } = options;
    const served = servedLogs(options);
    const remotes = remotesOf(options, [...served.keys()]);
    const frameBytes = positive("maxFrameBytes", options.maxFrameBytes ?? 128_000);
    const idleMs = positive("idleMs", options.idleMs ?? 60_000);
    const maxConnections = positive("maxConnections", options.maxConnections ?? 256);
    const application = applicationOf(options);
    const cookie = cookieOf(options);
    const tls = tlsOf(CALL, options.tls);
    if (tls && !tls.cert) {
      return yield* usageError("An endpoint with TLS needs a certificate and its key", "Give both cert and key");
    }
    checkPort(wanted, 0);

    const logs = new Map<string, LogStore>();
    for (const [name, log] of served) logs.set(name, yield* openLog(log));
    const endpoint = { endpointId, logs, frameBytes, application };
    const run = Effect.runPromiseWith(yield* Effect.context());
    const sessions = new Set<Session>();
    yield* Effect.addFinalizer(() => Effect.sync(() => sessions.forEach(({ association }) => association.close())));
    const port = yield* listen({ host, port: wanted, tls, maxConnections }, (socket, port) => {
      const origin = { system: "location", host, port, protocol: tls ? "ssl.tcp" : "tcp" };
      const settings = { origin, cookie, idleMs, mostFrameBytes: frameBytes };
      const session = new Session(socket, settings, (request) => run(answer(endpoint, request)));
      sessions.add(session);
      session.association.ended.then(() => sessions.delete(session));
    });
    const exposure = exposureOf(host, tls !== undefined || cookie !== undefined);
    if (exposure) yield* Effect.logWarning(exposure);

    for (const [logName, log] of logs) {
      const push = Effect.map(
        log.head,
        (head) => sessions.forEach((session) => session.push(logName, head.sequenceNr)),
      );
      const pushIfWanted = Effect.suspend(() => sessions.size > 0 ? Effect.ignore(push) : Effect.void);
      yield* Effect.forkScoped(Effect.forever(Effect.delay(pushIfWanted, log.pollMs)));
      for (const remote of remotes) if (remote.logName === logName) yield* Effect.forkScoped(replicate(log, remote));
    }
    return { port };
  }).pipe(Effect.catchDefect((thrown) => Effect.fail(asTailraceError(thrown))));
}

/** The checked options of each log, by name. */
function servedLogs<S extends Store>({ endpointId, logs }: ServeOptions<S>): Map<string, LogOptions<S>> {
  if (!endpointId || Object.keys(logs ?? {}).length === 0) {
    throw usageError(
      `${CALL} needs an endpointId and a log`,
      'Pass { endpointId, logs: { default: { store: "sqlite" } } }',
    );
  }
  return new Map(
    Object.entries(logs).map(([name, given]) => {
      const log = { ...given, logId: given?.logId ?? `${endpointId}_${name}` };
      requirementOf(`${CALL}'s log "${name}"`, log);
      // Readers keep their progress under the endpoint's id and the log's name, so those must mean one log.
      if (log.logId === `${endpointId}_${name}` || log.logId === endpointId) return [name, log];
      throw usageError(
        `The log ${log.logId} cannot be served as ${endpointId}_${name}`,
        "Make the endpoint's id and the log's name spell its id",
      );
    }),
  );
}

/** One for each of our logs that each other location is copied into. */
function remotesOf(options: ServeOptions, logNames: ReadonlyArray<string>): Remote[] {
  const { replicateFrom = [], applicationName, applicationVersion, cookie } = options;
  if (!Array.isArray(replicateFrom)) throw usageError("replicateFrom is not an array", "Write [{ host, port }]");
  return replicateFrom.flatMap((given: RemoteLogOptions) => {
    const remote = remoteOf(`${CALL}'s replicateFrom`, { applicationName, applicationVersion, cookie, ...given });
    if (given.logName === undefined) return logNames.map((logName) => ({ ...remote, logName }));
    if (logNames.includes(given.logName)) return [remote];
    throw usageError(`There is no log "${given.logName}" to replicate into`, `Ours are ${logNames.join(", ")}`);
  });
}
