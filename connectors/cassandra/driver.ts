// The only file that knows cassandra-driver. `decodeRowsDirectly` reaches into its internals, so its version is pinned.
import { Buffer } from "node:buffer";
import { checkServerIdentity, type ConnectionOptions } from "node:tls";
import cassandra from "cassandra-driver";
// @ts-ignore: the driver ships no types for its internals.
import streams from "cassandra-driver/lib/streams.js";
import {
  type CqlPage,
  type CqlPaging,
  type CqlRow,
  type CqlStatement,
  type CqlValue,
  DEFAULT_PAGE_ROWS,
} from "../../core/cql.ts";
import { usageError } from "../../core/errors.ts";
import { type CellReader, cellReaderFor, narrowed, readRows } from "./rows.ts";
import type { Settings } from "./settings.ts";

/** A connected driver. Its promises reject with the driver's own errors. */
export interface Connection {
  execute(statement: CqlStatement, paging?: CqlPaging): Promise<CqlPage>;
  batch(statements: ReadonlyArray<CqlStatement>): Promise<CqlPage>;
  close(): Promise<void>;
}

const HANDSHAKE_TIMEOUT_MS = 5_000;
const QUERY_TIMEOUT_MS = 30_000;
const NO_RETRY = { isIdempotent: false, retry: new cassandra.policies.retry.FallthroughRetryPolicy() };
/** Each node has the only copy of these tables, so no level that counts on a second one can be met. */
const NODE_LOCAL = /^SELECT [\w, ]+ FROM system(_schema)?\./;
const ONE_COPY = { consistency: cassandra.types.consistencies.one };

/** Connects, and leaves nothing open if that fails. `plainRows` has the driver decode rows, to compare with. */
export async function connect(settings: Settings, { plainRows = false } = {}): Promise<Connection> {
  const client = new cassandra.Client({
    contactPoints: settings.nodes.map((node) => node.address),
    protocolOptions: { port: settings.port, maxVersion: 4 },
    credentials: settings.credentials,
    sslOptions: sslOptionsOf(settings),
    policies: {
      loadBalancing: dataCentrePolicy(settings.localDataCenter),
      reconnection: new cassandra.policies.reconnection.ConstantReconnectionPolicy(1_000),
    },
    socketOptions: { connectTimeout: HANDSHAKE_TIMEOUT_MS, readTimeout: HANDSHAKE_TIMEOUT_MS },
    isMetadataSyncEnabled: false,
    encoding: { copyBuffer: false, tailraceRows: !plainRows } as cassandra.ClientOptions["encoding"],
  });
  try {
    await client.connect();
  } catch (error) {
    await client.shutdown();
    throw error;
  }
  const consistency = levelOf(settings.consistency);
  const options = { prepare: true, isIdempotent: true, consistency, readTimeout: QUERY_TIMEOUT_MS };
  return {
    async execute({ text, values = [], consistency: own, once }, { size = DEFAULT_PAGE_ROWS, from } = {}) {
      const result = await client.execute(text, values.map(toDriver), {
        ...options,
        ...own && { consistency: levelOf(own) },
        ...NODE_LOCAL.test(text) && ONE_COPY,
        ...once && NO_RETRY,
        fetchSize: size,
        pageState: from,
      });
      return { rows: rowsOf(result), next: result.pageState ?? undefined };
    },
    async batch(statements) {
      const queries = statements.map(({ text, values = [] }) => ({ query: text, params: values.map(toDriver) }));
      return { rows: rowsOf(await client.batch(queries, { ...options, logged: false })), next: undefined };
    },
    close: () => client.shutdown(),
  };
}

function levelOf(name: string): cassandra.types.consistencies {
  const level = name.toLowerCase().replace(/_(.)/, (_, initial) => initial.toUpperCase());
  return cassandra.types.consistencies[level as "quorum"];
}

function sslOptionsOf({ tls, nodes }: Settings): ConnectionOptions | undefined {
  if (tls === undefined) return undefined;
  const { serverName, ...pem } = tls;
  const names = [...nodes.map((node) => node.host), ...serverName ? [serverName] : []];
  return {
    ...pem,
    // The driver's default is to trust anyone.
    rejectUnauthorized: true,
    // The driver dials addresses, while certificates mostly hold names.
    checkServerIdentity: (address, certificate) =>
      names.some((name) => checkServerIdentity(name, certificate) === undefined)
        ? undefined
        : checkServerIdentity(address, certificate),
  };
}

function dataCentrePolicy(wanted: string | undefined): cassandra.policies.loadBalancing.LoadBalancingPolicy {
  const policy = new cassandra.policies.loadBalancing.DCAwareRoundRobinPolicy(wanted as string);
  const init = policy.init.bind(policy);
  policy.init = (client, hosts, done) => {
    const found = [...new Set(hosts.values().map((host) => host.datacenter).filter(Boolean))].sort();
    const localDc = wanted ?? (found.length === 1 ? found[0] : undefined);
    if (localDc === undefined || !found.includes(localDc)) {
      const problem = wanted === undefined ? "several data centres" : `no data centre "${wanted}"`;
      return done(usageError(`The cluster has ${problem}`, `Set localDataCenter to one of: ${found.join(", ")}`));
    }
    Object.assign(policy, { localDc });
    init(client, hosts, done);
  };
  return policy;
}

function toDriver(value: CqlValue | undefined): unknown {
  if (typeof value === "bigint") return String(value);
  if (value instanceof Uint8Array) return Buffer.from(value.buffer, value.byteOffset, value.length);
  return Array.isArray(value) ? value.map(toDriver) : value;
}

function fromDriver(value: unknown): CqlValue {
  if (value === undefined || value === null) return null;
  if (typeof value !== "object") return value as CqlValue;
  if (Array.isArray(value)) return value.map(fromDriver);
  if (value instanceof Uint8Array) return new Uint8Array(value.buffer, value.byteOffset, value.length);
  if (value instanceof Date) return value.getTime();
  const { Uuid, Long, Integer } = cassandra.types;
  if (value instanceof Uuid) return fromDriver(value.getBuffer());
  if (value instanceof Long || value instanceof Integer) return narrowed(BigInt(String(value)));
  // A map becomes its entries, and what remains (decimals, dates, addresses) its usual text.
  return Object.getPrototypeOf(value) === Object.prototype ? fromDriver(Object.entries(value)) : String(value);
}

function rowsOf({ rows = [], columns }: cassandra.types.ResultSet): ReadonlyArray<CqlRow> {
  if (Array.isArray(rows[0])) return rows as unknown as CqlRow[];
  return rows.map((row) => columns.map(({ name }) => fromDriver(row[name])));
}

interface Parser {
  readonly encoder: {
    readonly encodingOptions: { readonly tailraceRows?: boolean };
    decode(cell: Buffer, type: unknown): unknown;
  };
  parseRows(frame: Frame, reader: { readonly buf: Buffer; readonly offset: number }): void;
  push(item: unknown): void;
}

interface Frame {
  readonly header: unknown;
  readonly flagsInfo: unknown;
  readonly byRow?: boolean;
  readonly meta: { readonly keyspace?: string; readonly columns: ReadonlyArray<{ type: { code: number } }> };
}

/**
 * Spares the driver's object and stream item for each row, and its Buffer for each cell. Other clients in the process
 * are left alone, and so are the system tables, which the driver reads for itself.
 */
function decodeRowsDirectly(parser: Parser): void {
  const parseRows = parser.parseRows;
  parser.parseRows = function (this: Parser, frame, reader) {
    const { encoder } = this;
    const { meta, header, flagsInfo: flags } = frame;
    if (!encoder.encodingOptions.tailraceRows || frame.byRow || /^(system|dse)(_|$)/.test(meta.keyspace ?? "system")) {
      return parseRows.call(this, frame, reader);
    }
    const readers = meta.columns.map(({ type }): CellReader =>
      cellReaderFor(type.code) ??
        ((bytes, start, length) => fromDriver(encoder.decode(bytes.subarray(start, start + length), type)))
    );
    try {
      this.push({ header, result: { rows: readRows(reader.buf, reader.offset, readers), meta, flags } });
    } catch (error) {
      this.push({ header, error });
    }
  };
}

decodeRowsDirectly(streams.Parser.prototype as unknown as Parser);
