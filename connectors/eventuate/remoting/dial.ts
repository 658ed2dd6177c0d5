import { randomBytes } from "node:crypto";
import * as net from "node:net";
import process from "node:process";
import * as tls from "node:tls";
import { messageOf, TailraceError } from "../../../core/errors.ts";
import type { TlsOptions } from "../../../core/tls.ts";
import { Association } from "./association.ts";
import { type Address, type Envelope, rootPathOf } from "./pdus.ts";

/** Where an Akka system listens, and what it asks of those who connect. */
export interface DialOptions {
  readonly host: string;
  readonly port?: number;
  /** As `tlsOf` gives it. */
  readonly tls?: TlsOptions;
  readonly cookie?: string;
}

/** An open association, and the root paths of its two ends. */
export interface Dialled {
  readonly association: Association;
  readonly ownRoot: string;
  readonly peerRoot: string;
}

export const DEFAULT_PORT = 2552;
const CONNECT_MS = 10_000;
const SILENCE_MS = 30_000;
/** An endpoint may have raised Akka's limit of 128,000. */
const MOST_FRAME_BYTES = 64 << 20;

export function cookieOf({ cookie }: { readonly cookie?: string }): string | undefined {
  return cookie ?? (process.env.TAILRACE_EVENTUATE_COOKIE || undefined);
}

export async function dial(options: DialOptions, receive: (envelope: Envelope) => void): Promise<Dialled> {
  const where = `${options.host}:${options.port ?? DEFAULT_PORT}`;
  // A JVM answers over our connection only if it has never heard of its origin. Nothing listens there.
  const system = `tailrace-${randomBytes(8).toString("hex")}`;
  const origin: Address = { system, host: "127.0.0.1", port: 0, protocol: options.tls ? "ssl.tcp" : "tcp" };
  const association = new Association(await connect(options, where), {
    role: "dialler",
    origin,
    cookie: cookieOf(options),
    mostFrameBytes: MOST_FRAME_BYTES,
    idleMs: SILENCE_MS,
    receive,
  });
  // Behind NAT its own address is not the one that we dialled, and it drops messages for any other.
  const peer = await association.peer;
  if (peer) return { association, ownRoot: rootPathOf(origin), peerRoot: rootPathOf(peer) };
  const { reason, detail } = await association.ended;
  throw new TailraceError(
    reason === "foreign" || reason === "silent"
      ? {
        kind: reason === "silent" ? "unavailable" : "failed",
        problem: `${where} does not answer as an Akka endpoint: ${detail}`,
        hint: "Check the port, which is that of Akka's classic remoting, and whether it expects TLS",
      }
      : {
        kind: "unavailable",
        problem: `${where} refused the handshake, as Akka does for a wrong or missing cookie: ${detail}`,
        hint:
          "Set cookie or TAILRACE_EVENTUATE_COOKIE; check that it is an Akka endpoint, and whether it expects TLS " +
          "or a client certificate",
      },
  );
}

function connect({ host, port = DEFAULT_PORT, tls: security }: DialOptions, where: string): Promise<net.Socket> {
  const socket = security === undefined
    ? net.connect({ host, port })
    : tls.connect({ host, port, ...security, servername: security.serverName });
  return new Promise((resolve, reject) => {
    const fail = (cause: unknown): void => {
      clearTimeout(timer);
      socket.destroy();
      reject(connectFailure(cause, where, security !== undefined));
    };
    const timer = setTimeout(() => fail(new Error("ETIMEDOUT")), CONNECT_MS);
    const closed = (): void => fail(new Error("it closed the connection"));
    socket.on("error", fail).once("close", closed).once(security ? "secureConnect" : "connect", () => {
      clearTimeout(timer);
      resolve(socket.off("close", closed));
    });
  });
}

function connectFailure(cause: unknown, where: string, secure: boolean): TailraceError {
  const reason = messageOf(cause).split("\n")[0];
  const code = `${(cause as { code?: string }).code} ${reason}`;
  if (!secure || /ECONNREFUSED|ENOTFOUND|EAI_AGAIN|ETIMEDOUT|UNREACH/.test(code)) {
    const hint = "Check the host and port, and that the location is running";
    return new TailraceError({ kind: "unavailable", problem: `Cannot connect to ${where}: ${reason}`, hint, cause });
  }
  const untrusted = /cert|issuer|altname/i.test(code);
  const suites = `${
    process.versions.deno ? "Deno lacks Akka's default cipher suite" : "No cipher suite may be in common"
  }`;
  return new TailraceError({
    kind: untrusted ? "failed" : "unavailable",
    problem: `No TLS connection to ${where}: ${reason}`,
    hint: untrusted
      ? "Check the TLS options ca, serverName, cert and key"
      : `Check that the port uses TLS. ${suites}: add TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256 to its enabled-algorithms`,
    cause,
  });
}
