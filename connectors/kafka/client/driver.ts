// The only file that reaches into kafkajs. It is written for the pinned version, and driver.test.ts guards each use.
import type { Buffer } from "node:buffer";
import net from "node:net";
import tls from "node:tls";
import kafkajs, { type Cluster, type Kafka, type SASLOptions } from "kafkajs";
// @ts-ignore: kafkajs ships no types for its internals.
import RequestQueue from "kafkajs/src/network/requestQueue/index.js";
// @ts-ignore: as above.
import Connection from "kafkajs/src/network/connection.js";
// @ts-ignore: as above.
import protocolErrors from "kafkajs/src/protocol/error.js";
import { addressOf, type Endpoint, type Settings } from "../settings.ts";
import { inWholeFrames } from "./frames.ts";

/** A request whose body is encoded already. */
export interface RawRequest {
  readonly apiKey: number;
  readonly apiName: string;
  readonly apiVersion: number;
  readonly body: Buffer;
}

/** A logged-in link to one broker. Fetches have a socket of their own, so a long poll holds up nothing else. */
export interface Link {
  /** kafkajs's own, for the requests that it sends as we need them. Its types leave most of them out. */
  readonly broker: unknown;
  /** The newest version of a request that the broker takes. */
  newestVersion(apiKey: number): number;
  /** `decode` gets what follows the correlation id. Its `throttleMs` holds back later requests. */
  send<A extends { readonly throttleMs: number }>(request: RawRequest, decode: (bytes: Buffer) => A): Promise<A>;
  close(): void;
}

/**
 * A kafkajs client, and the sockets of everything that is made from it. Send only over links: its cluster fails while
 * any topic at all lacks a leader, hides a coordinator's refusals, and keeps sockets that have gone silent.
 */
export interface Driver {
  readonly client: Kafka;
  readonly cluster: Cluster;
  link(endpoint: Endpoint): Promise<Link>;
  /** The error that kafkajs has for a broker's error code. */
  errorOf(code: number): Error;
  /** Ends all sockets at once, without waiting for long polls, and refuses new ones. */
  close(): void;
}

interface Pool {
  readonly pool: ReadonlyArray<{ readonly socket?: net.Socket }>;
  send(exchange: { request: object; response: object }): Promise<unknown>;
}

interface ClusterInternals {
  readonly rootLogger: unknown;
  readonly connectionPoolBuilder: { build(endpoint: Endpoint): Promise<Pool> };
  readonly brokerPool: {
    createBroker(options: { connectionPool: Pool; logger: unknown }): {
      readonly versions: Record<number, { readonly maxVersion: number } | undefined>;
      connect(): Promise<void>;
    };
  };
}

const CONNECT_TIMEOUT_MS = 10_000;
const KEEP_ALIVE_MS = 60_000;

// With nothing pending, kafkajs sets a timer of negative length that sets itself again: a warning and a busy loop.
const scheduleCheck = RequestQueue.prototype.scheduleCheckPendingRequests;
RequestQueue.prototype.scheduleCheckPendingRequests = function (this: { pending: unknown[] }): void {
  if (this.pending.length > 0) scheduleCheck.call(this);
};

// kafkajs keeps the empty rest of the last response, and would copy the next one to join it to that.
const processData = Connection.prototype.processData;
Connection.prototype.processData = function (this: { bytesBuffered: number; chunks: Buffer[] }, bytes: Buffer): void {
  if (this.bytesBuffered === 0) this.chunks = [];
  processData.call(this, bytes);
};

/** Makes a client that logs nothing. It does not connect yet. */
export function createDriver(settings: Settings): Driver {
  const sockets = new Set<net.Socket>();
  let closed = false;
  const client = new kafkajs.Kafka({
    brokers: settings.brokers.map(addressOf),
    clientId: settings.clientId,
    ssl: settings.tls !== undefined,
    sasl: settings.sasl as SASLOptions | undefined,
    connectionTimeout: CONNECT_TIMEOUT_MS,
    retry: { initialRetryTime: 100, maxRetryTime: 1000, retries: 4 + settings.brokers.length },
    logLevel: kafkajs.logLevel.NOTHING,
    logCreator: () => () => {},
    socketFactory: ({ host, port, onConnect }) => {
      if (closed) throw new Error("the client is closed");
      const socket = openSocket({ host, port }, settings, onConnect);
      sockets.add(socket);
      return socket.once("close", () => sockets.delete(socket));
    },
  });
  const cluster = clusterOf(client);
  return {
    client,
    cluster,
    link: (endpoint) => openLink(cluster as unknown as ClusterInternals, endpoint),
    errorOf: protocolErrors.createErrorFromCode,
    close() {
      closed = true;
      sockets.forEach(abort);
    },
  };
}

/** A consumer hands its cluster to the factories of its assigners. This one never joins a group. */
function clusterOf(client: Kafka): Cluster {
  let found: Cluster | undefined;
  client.consumer({
    groupId: "unused",
    allowAutoTopicCreation: false,
    partitionAssigners: [(given) => {
      found = given.cluster;
      return kafkajs.PartitionAssigners.roundRobin(given);
    }],
  });
  return found!;
}

function openSocket(endpoint: Endpoint, settings: Settings, onConnect: () => void): net.Socket {
  const { serverName, ...identity } = settings.tls ?? {};
  const onread = inWholeFrames((frame) => socket.emit("data", frame));
  const socket: net.Socket = settings.tls === undefined
    ? net.connect({ ...endpoint, onread }, onConnect)
    : tls.connect({
      ...endpoint,
      ...identity,
      rejectUnauthorized: true,
      servername: net.isIP(endpoint.host) ? serverName : endpoint.host,
      checkServerIdentity: (_, certificate) => {
        const mismatch = tls.checkServerIdentity(endpoint.host, certificate);
        return mismatch && serverName !== undefined ? tls.checkServerIdentity(serverName, certificate) : mismatch;
      },
    }, onConnect);
  return socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MS);
}

/** Only an error makes kafkajs reject its open requests and stop its timers. */
function abort(socket: net.Socket | undefined): void {
  socket?.destroy(new Error("the client is closed"));
}

async function openLink(cluster: ClusterInternals, endpoint: Endpoint): Promise<Link> {
  const connectionPool = await cluster.connectionPoolBuilder.build(endpoint);
  const broker = cluster.brokerPool.createBroker({ connectionPool, logger: cluster.rootLogger });
  const close = (): void => connectionPool.pool.forEach(({ socket }) => abort(socket));
  try {
    await broker.connect();
  } catch (error) {
    close();
    throw error;
  }
  return {
    broker,
    newestVersion: (apiKey) => broker.versions[apiKey]?.maxVersion ?? -1,
    send: (request, decode) => sendThrough(connectionPool, request, decode),
    close,
  };
}

function sendThrough<A extends { readonly throttleMs: number }>(
  pool: Pool,
  { body, ...api }: RawRequest,
  decode: (bytes: Buffer) => A,
): Promise<A> {
  return pool.send({
    // An encoder, as far as kafkajs looks at one.
    request: { ...api, encode: () => ({ buf: body, buffer: body }) },
    response: {
      decode: (bytes: Buffer) => {
        const answer = decode(bytes);
        return { answer, clientSideThrottleTime: answer.throttleMs };
      },
      parse: ({ answer }: { answer: A }) => answer,
    },
  }) as Promise<A>;
}
