import { once } from "node:events";
import * as net from "node:net";
import * as tls from "node:tls";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { messageOf, TailraceError } from "../../../core/errors.ts";
import type { TlsOptions } from "../../../core/tls.ts";

/** Where to listen, and for whom. */
interface Listening {
  readonly host: string;
  readonly port: number;
  /** As `tlsOf` gives it. */
  readonly tls: TlsOptions | undefined;
  readonly maxConnections: number;
}

/** The warning for an endpoint that anyone on the network could read. */
export function exposureOf(host: string, isProtected: boolean): string | undefined {
  if (isProtected || /^(localhost|127(\.\d+){3}|::1)$/.test(host)) return undefined;
  return `The endpoint listens on ${host} with neither TLS nor a cookie, so whoever reaches it can read all events`;
}

/** Takes connections until the scope closes, and gives the port. */
export const listen: (
  options: Listening,
  accept: (socket: net.Socket, port: number) => void,
) => Effect.Effect<number, TailraceError, Scope.Scope> = Effect.fnUntraced(function* (options, accept) {
  const { host, port, tls: security, maxConnections } = options;
  const bound = (): number => (server.address() as net.AddressInfo).port;
  const take = (socket: net.Socket): void => accept(socket, bound());
  const checksClients = security?.ca !== undefined;
  const server = security
    ? tls.createServer({
      ...security,
      requestCert: checksClients,
      rejectUnauthorized: checksClients,
      handshakeTimeout: 10_000,
    }, take)
    : net.createServer(take);
  let open = 0;
  server.on("connection", (socket: net.Socket) => {
    socket.on("error", () => {}).once("close", () => open--);
    if (++open > maxConnections) socket.destroy();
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
