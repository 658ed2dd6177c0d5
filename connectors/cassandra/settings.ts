import process from "node:process";
import { usageError } from "../../core/errors.ts";
import { pemOf } from "../../core/pem.ts";
import { didYouMean } from "../../core/suggest.ts";

const consistencies = ["ONE", "TWO", "THREE", "QUORUM", "ALL", "LOCAL_ONE", "LOCAL_QUORUM", "EACH_QUORUM"] as const;

/** How many replicas must answer a query. */
export type Consistency = typeof consistencies[number];

/** How to secure the connection. `ca`, `cert` and `key` are each PEM text or the path of a PEM file. */
export interface TlsOptions {
  /** The authority that signed the nodes' certificates. Default: those that the runtime trusts. */
  readonly ca?: string;
  /** The client's certificate, for a cluster that asks for one. */
  readonly cert?: string;
  readonly key?: string;
  /** Opens an encrypted `key`. */
  readonly passphrase?: string;
  /** A name to accept in a node's certificate, besides the node's address and the contact points. */
  readonly serverName?: string;
}

/** How to reach a cluster. */
export interface LayerOptions {
  /** Some nodes, each as `host` or `host:port`. */
  readonly contactPoints: ReadonlyArray<string>;
  /** Default: `TAILRACE_CASSANDRA_PORT`, or 9042. */
  readonly port?: number;
  /** Needed only if the cluster has several. */
  readonly localDataCenter?: string;
  /** Default: `TAILRACE_CASSANDRA_USERNAME`. */
  readonly username?: string;
  /** Default: `TAILRACE_CASSANDRA_PASSWORD`. */
  readonly password?: string;
  readonly tls?: boolean | TlsOptions;
  /** Default: `QUORUM`, at which Akka and Pekko write. */
  readonly consistency?: Consistency;
}

/** The names of {@link LayerOptions}. */
export const connectionOptions: ReadonlyArray<string> = [
  "contactPoints",
  "port",
  "localDataCenter",
  "username",
  "password",
  "tls",
  "consistency",
];

/** Checked options, with defaults filled in and PEM files read. */
export interface Settings {
  readonly nodes: ReadonlyArray<{ readonly host: string; readonly address: string }>;
  readonly port: number;
  readonly localDataCenter: string | undefined;
  readonly credentials: { readonly username: string; readonly password: string } | undefined;
  readonly tls: TlsOptions | undefined;
  readonly consistency: Consistency;
}

/** Throws a usage error for an option that is not among the known ones, since a typo would change what is read. */
export function refuseUnknownOptions(call: string, options: object, known: ReadonlyArray<string>): void {
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined) throw usageError(`${call} has no option "${unknown}"`, didYouMean(unknown, known));
}

/** The consistency level of that name, in any case. */
export function consistencyNamed(name: string): Consistency {
  const level = consistencies.find((level) => level === String(name).toUpperCase());
  if (level === undefined) throw usageError(`Unknown consistency level "${name}"`, didYouMean(name, consistencies));
  return level;
}

/** Completes the options from the environment, or throws a usage error. */
export function settingsOf(options: LayerOptions): Settings {
  if (!Array.isArray(options?.contactPoints) || options.contactPoints.length === 0) {
    throw usageError("Cassandra.layer needs at least one contact point", 'Pass { contactPoints: ["127.0.0.1"] }');
  }
  refuseUnknownOptions("Cassandra.layer", options, connectionOptions);
  const points = options.contactPoints.map(splitContactPoint);
  // Nodes that the driver discovers are reached on this port too.
  const port = portOf(options.port ?? points[0].port ?? (process.env.TAILRACE_CASSANDRA_PORT || 9042));
  return {
    nodes: points.map(({ host, port: own }) => ({
      host,
      address: `${host.includes(":") ? `[${host}]` : host}:${portOf(own ?? port)}`,
    })),
    port,
    localDataCenter: options.localDataCenter,
    credentials: credentialsOf(options),
    tls: options.tls ? tlsOf(options.tls === true ? {} : options.tls) : undefined,
    consistency: consistencyNamed(options.consistency ?? "QUORUM"),
  };
}

function splitContactPoint(point: string): { host: string; port: string | undefined } {
  const match = /^\[([^\]@/]+)\](?::(\d+))?$/.exec(point) ?? /^([^:@/\s]+)(?::(\d+))?$/.exec(point) ??
    /^([\da-f]*:[\da-f]*:[\da-f:.]*)$/i.exec(point);
  // The text is not shown: it could be a URL with a password.
  if (match === null) throw usageError("A Cassandra contact point is malformed", "Write it as host or host:port");
  return { host: match[1], port: match[2] };
}

function portOf(given: string | number): number {
  const port = Number(given);
  if (Number.isInteger(port) && port > 0 && port < 65536) return port;
  throw usageError(`"${given}" is not a port for Cassandra`, "Use a number from 1 to 65535");
}

function credentialsOf(options: LayerOptions): Settings["credentials"] {
  const username = options.username || process.env.TAILRACE_CASSANDRA_USERNAME;
  const password = options.password || process.env.TAILRACE_CASSANDRA_PASSWORD;
  if (username && password) return { username, password };
  if (username) {
    throw usageError(
      `The Cassandra user "${username}" has no password`,
      "Set TAILRACE_CASSANDRA_PASSWORD, or give it with the user name",
    );
  }
  if (options.password) {
    throw usageError("A Cassandra password is given without a user name", "Set TAILRACE_CASSANDRA_USERNAME");
  }
  return undefined;
}

function tlsOf(tls: TlsOptions): TlsOptions {
  refuseUnknownOptions("Cassandra's tls", tls, ["ca", "cert", "key", "passphrase", "serverName"]);
  if ((tls.cert === undefined) !== (tls.key === undefined)) {
    throw usageError("A client certificate needs both cert and key", "Give both, or neither");
  }
  return { ...tls, ca: pemOption("ca", tls.ca), cert: pemOption("cert", tls.cert), key: pemOption("key", tls.key) };
}

function pemOption(option: string, given: string | undefined): string | undefined {
  if (given === undefined) return undefined;
  // A damaged key given as text must not be printed as if it were a path.
  return pemOf(given, option === "key" ? "The TLS key file" : `The TLS ${option} file ${given}`);
}
