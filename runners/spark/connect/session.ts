import { Buffer } from "node:buffer";
import { randomUUID } from "node:crypto";
import { isIP } from "node:net";
import { checkServerIdentity } from "node:tls";
import { crc32 } from "node:zlib";
import grpc from "@grpc/grpc-js";
import { int32, tableFromArrays, tableFromIPC, tableToIPC, utf8 } from "@uwdata/flechette";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { asTailraceError, TailraceError } from "../../../core/errors.ts";
import { pemOf } from "../../../core/pem.ts";
import type { ConnectAddress } from "./address.ts";
import { bytesAt, encode, type Message } from "./messages.ts";

type Work<A = void> = Effect.Effect<A, TailraceError>;

/** A session on a Spark Connect server. Its views, files and settings are its own. */
export interface Session {
  /** Runs a statement, and hands over each batch of its result as columns. Interrupting it cancels the statement. */
  sql(text: string, take?: (columns: ReadonlyArray<ArrayLike<unknown>>) => void): Work;
  /** Makes a view of columns of text or of 32-bit integers. Its values show neither in Spark's UI nor in its logs. */
  view(name: string, columns: Readonly<Record<string, ReadonlyArray<string> | Int32Array>>): Work;
  /** Sends a file to the executors. */
  upload(name: string, bytes: Uint8Array): Work;
  configure(settings: Readonly<Record<string, string>>): Work;
}

const SERVICE = "/spark.connect.SparkConnectService/";
const CHUNK_BYTES = 1 << 20;
const CLOSE_MS = 1500;
const INTERRUPT_BY_ID = 3;
const same = (bytes: Buffer): Buffer => bytes;

/** Connects lazily. Closing the scope releases the session. */
export const openSession: (address: ConnectAddress) => Effect.Effect<Session, TailraceError, Scope.Scope> = Effect
  .fnUntraced(function* (address) {
    const client = yield* Effect.acquireRelease(
      Effect.try({ try: () => clientFor(address), catch: (thrown) => asTailraceError(thrown) }),
      (client) => Effect.sync(() => client.close()),
    );
    const login = new grpc.Metadata();
    if (address.token !== undefined) login.set("authorization", `Bearer ${address.token}`);
    const header = { 1: randomUUID(), 2: { 1: address.user } };
    const request = (fields: Message): Buffer => encode({ ...header, ...fields });

    /** On the wire, a call with one request is a stream of one. */
    const call = (method: string, requests: Iterable<Message>, take?: (reply: Buffer) => void): Work =>
      Effect.callback((resume) => {
        const stream = client.makeBidiStreamRequest(SERVICE + method, same, same, login);
        stream.on("error", (error: grpc.ServiceError) => resume(explain(error, address)));
        stream.on("data", (reply: Buffer) => {
          try {
            take?.(reply);
          } catch (thrown) {
            resume(asTailraceError(thrown));
            stream.cancel();
          }
        });
        let status: grpc.StatusObject | undefined;
        let ended = false;
        const settle = (): void => void (ended && status?.code === grpc.status.OK && resume(Effect.void));
        stream.on("status", (given: grpc.StatusObject) => (status = given, settle()));
        stream.on("end", () => (ended = true, settle()));
        for (const fields of requests) stream.write(request(fields));
        stream.end();
        return Effect.sync(() => stream.cancel());
      });
    const briefly = (work: Work): Effect.Effect<void> =>
      Effect.ignore(Effect.timeout(Effect.interruptible(work), CLOSE_MS));
    yield* Effect.addFinalizer(() => briefly(call("ReleaseSession", [{}])));

    const execute = (plan: Message, take?: (reply: Buffer) => void): Work =>
      Effect.suspend(() => {
        const operation = randomUUID();
        const cancel = briefly(call("Interrupt", [{ 4: INTERRUPT_BY_ID, 6: operation }]));
        return Effect.onInterrupt(call("ExecutePlan", [{ 3: plan, 6: operation }], take), () => cancel);
      });

    return {
      sql: (text, take) =>
        execute({ 1: { 10: { 1: text } } }, (reply) => {
          const batch = take && bytesAt(reply, [2, 2]);
          if (!batch) return;
          // The copy is aligned, which Arrow's arrays need.
          take(tableFromIPC(new Uint8Array(batch)).children.map((column) => column.toArray() as ArrayLike<unknown>));
        }),
      view: (name, columns) =>
        Effect.suspend(() => {
          const types = Object.entries(columns).map(([key, all]) => [key, Array.isArray(all) ? utf8() : int32()]);
          const table = tableFromArrays(columns as Record<string, string[]>, { types: Object.fromEntries(types) });
          const rows = tableToIPC(table, { format: "stream" })!;
          return execute({ 2: { 3: { 1: { 11: { 1: rows } }, 2: name, 4: 1 } } });
        }),
      upload: (name, bytes) => call("AddArtifacts", artifactRequests(`files/${name}`, bytes)),
      configure: (settings) =>
        Effect.forEach(
          Object.entries(settings),
          ([key, value]) => call("Config", [{ 3: { 1: { 1: { 1: key, 2: value } } } }]),
          { discard: true },
        ),
    } satisfies Session;
  });

function clientFor({ authority, tls, ca }: ConnectAddress): grpc.Client {
  const trusted = ca === undefined ? undefined : Buffer.from(pemOf(ca, "The ca of the sc:// URL"));
  const host = authority.replace(/^\[|\]?:\d+$/g, "");
  const credentials = tls
    ? grpc.credentials.createSsl(trusted, null, null, {
      checkServerIdentity: (_, cert) => checkServerIdentity(host, cert),
    })
    : grpc.credentials.createInsecure();
  return new grpc.Client(authority, credentials, {
    // TLS cannot announce an IP address as the server's name. The certificate is still checked against the address.
    ...tls && isIP(host) !== 0 && { "grpc.ssl_target_name_override": "spark", "grpc.default_authority": authority },
    "grpc.max_receive_message_length": -1,
    "grpc.enable_http_proxy": 0,
    "grpc.enable_retries": 0,
    // The server takes pings that come more often than every five minutes for abuse.
    "grpc.keepalive_time_ms": 310_000,
  });
}

function artifactRequests(name: string, bytes: Uint8Array): Message[] {
  const chunks = Array.from({ length: Math.ceil(bytes.length / CHUNK_BYTES) }, (_, index) => {
    const part = bytes.subarray(index * CHUNK_BYTES, (index + 1) * CHUNK_BYTES);
    return { 1: part, 2: crc32(part) >>> 0 };
  });
  if (chunks.length === 1) return [{ 3: { 1: { 1: name, 2: chunks[0] } } }];
  return chunks.map((chunk, index): Message =>
    index === 0 ? { 4: { 1: name, 2: bytes.length, 3: chunks.length, 4: chunk } } : { 5: chunk }
  );
}

function explain({ code, details }: grpc.ServiceError, { authority, token }: ConnectAddress): TailraceError {
  const said = token === undefined ? details : details.replaceAll(token, "***");
  switch (code) {
    case grpc.status.UNAVAILABLE:
      return new TailraceError({
        kind: "unavailable",
        problem: `Cannot reach Spark Connect at ${authority}: ${said.replace(/\.? Resolution note:.*/s, "")}`,
        hint: "Check the host and port, and that use_ssl and ca fit the server",
      });
    case grpc.status.UNAUTHENTICATED:
    case grpc.status.PERMISSION_DENIED:
      return new TailraceError({
        kind: "failed",
        problem: `Spark Connect at ${authority} refused the login: ${said}`,
        hint: "Give its token in SPARK_CONNECT_AUTHENTICATE_TOKEN, or as ;token= in the URL",
      });
    default:
      return new TailraceError({ kind: "failed", problem: said });
  }
}
