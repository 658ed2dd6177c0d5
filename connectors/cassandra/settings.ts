import process from "node:process";
import { usageError } from "../../core/errors.ts";
import { refuseUnknownOptions } from "../../core/options.ts";
import { didYouMean } from "../../core/suggest.ts";
import { tlsOf, type TlsOptions } from "../../core/tls.ts";

const consistencies = ["ONE", "TWO", "THREE", "QUORUM", "ALL", "LOCAL_ONE", "LOCAL_QUORUM", "EACH_QUORUM"] as const;

/** How many replicas must answer a query. */
export type Consistency = typeof consistencies[number];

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
  /** A node's certificate must name its address, a contact point, or `serverName`. Default: off. */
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
    tls: tlsOf("Cassandra.layer", options.tls),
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
