import process from "node:process";
import { usageError } from "../../core/errors.ts";
import { pemOf } from "../../core/pem.ts";
import { didYouMean } from "../../core/suggest.ts";

const mechanisms = ["plain", "scram-sha-256", "scram-sha-512"] as const;

/** A way to log in. */
export type Mechanism = typeof mechanisms[number];

/** How to secure the connection. `ca`, `cert` and `key` are each PEM text or the path of a PEM file. */
export interface TlsOptions {
  /** The authority that signed the brokers' certificates. Default: those that the runtime trusts. */
  readonly ca?: string;
  /** The client's certificate, for brokers that ask for one. */
  readonly cert?: string;
  readonly key?: string;
  /** Opens an encrypted `key`. */
  readonly passphrase?: string;
  /** A name to accept in a broker's certificate, besides the broker's address. */
  readonly serverName?: string;
}

/** A SASL login. */
export interface SaslOptions {
  /** Default: `TAILRACE_KAFKA_MECHANISM`, or `plain`. */
  readonly mechanism?: Mechanism;
  /** Default: `TAILRACE_KAFKA_USERNAME`. */
  readonly username?: string;
  /** Default: `TAILRACE_KAFKA_PASSWORD`. */
  readonly password?: string;
}

/** How to reach a cluster. The login can stand at the top, as for Cassandra, or under `sasl`. */
export interface LayerOptions extends SaslOptions {
  /** Some brokers, each as `host` or `host:port`. The default port is 9092. */
  readonly brokers: ReadonlyArray<string>;
  /** The name in the brokers' logs and quotas. Default: `tailrace`. */
  readonly clientId?: string;
  readonly tls?: boolean | TlsOptions;
  readonly sasl?: SaslOptions;
}

/** Where a broker listens. */
export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

/** Checked options, with defaults filled in and PEM files read. */
export interface Settings {
  readonly brokers: ReadonlyArray<Endpoint>;
  readonly address: string;
  readonly clientId: string;
  readonly tls: TlsOptions | undefined;
  readonly sasl: Required<SaslOptions> | undefined;
}

const loginOptions = ["mechanism", "username", "password"];

/** The names of {@link LayerOptions}. */
export const connectionOptions: ReadonlyArray<string> = ["brokers", "clientId", "tls", "sasl", ...loginOptions];

/** Throws a usage error for an option that is not among the known ones. */
export function refuseUnknownOptions(call: string, options: object, known: ReadonlyArray<string>): void {
  for (const name of Object.keys(options)) {
    if (!known.includes(name)) throw usageError(`${call} has no option "${name}"`, didYouMean(name, known));
  }
}

/** Completes the options from the environment, or throws a usage error. */
export function settingsOf(options: LayerOptions): Settings {
  refuseUnknownOptions("Kafka.layer", options ?? {}, connectionOptions);
  if (!Array.isArray(options?.brokers) || options.brokers.length === 0) {
    throw usageError("Kafka.layer needs a list of at least one broker", 'Pass { brokers: ["127.0.0.1:9092"] }');
  }
  const brokers = options.brokers.map(endpointOf);
  return {
    brokers,
    address: brokers.map(addressOf).join(", "),
    clientId: options.clientId ?? "tailrace",
    tls: options.tls ? tlsOf(options.tls === true ? {} : options.tls) : undefined,
    sasl: loginOf(options),
  };
}

/** An endpoint as `host:port`. */
export function addressOf({ host, port }: Endpoint): string {
  return `${host.includes(":") ? `[${host}]` : host}:${port}`;
}

function endpointOf(broker: string): Endpoint {
  const [, bracketed, name, digits = "9092"] = /^(?:\[([\da-f:.]+)\]|([^:@/,\s]+))(?::(\d+))?$/i.exec(broker) ?? [];
  const host = bracketed ?? name;
  // The text is not shown: it could be a URL with a password.
  if (host === undefined) throw usageError("A Kafka broker is malformed", "Write each as host or host:port");
  const port = Number(digits);
  if (port < 1 || port > 65535) throw usageError(`${digits} is not a port for Kafka`, "Use a number from 1 to 65535");
  return { host, port };
}

function loginOf(options: LayerOptions): Settings["sasl"] {
  if (options.sasl !== undefined && typeof options.sasl !== "object") {
    throw usageError("Kafka's sasl is not an object", "Pass { mechanism, username, password }");
  }
  refuseUnknownOptions("Kafka's sasl", options.sasl ?? {}, loginOptions);
  const given = { ...options, ...options.sasl };
  const username = given.username || process.env.TAILRACE_KAFKA_USERNAME;
  const password = given.password || process.env.TAILRACE_KAFKA_PASSWORD;
  if (!username) {
    if (!given.password && !given.mechanism && !options.sasl) return undefined;
    throw usageError("The Kafka login has no user name", "Set TAILRACE_KAFKA_USERNAME, or give username");
  }
  if (!password) {
    throw usageError(`The Kafka user "${username}" has no password`, "Set TAILRACE_KAFKA_PASSWORD, or give password");
  }
  const name = String(given.mechanism || process.env.TAILRACE_KAFKA_MECHANISM || "plain");
  const mechanism = mechanisms.find((known) => known === name.toLowerCase());
  if (mechanism === undefined) throw usageError(`Unknown SASL mechanism "${name}"`, didYouMean(name, mechanisms));
  return { mechanism, username, password };
}

function tlsOf(given: TlsOptions): TlsOptions {
  refuseUnknownOptions("Kafka's tls", given, ["ca", "cert", "key", "passphrase", "serverName"]);
  if (!given.cert !== !given.key) {
    throw usageError("A client certificate needs both cert and key", "Give both, or neither");
  }
  const pem = (option: "ca" | "cert" | "key"): string | undefined => {
    const value = given[option];
    if (value === undefined) return undefined;
    if (typeof value !== "string") throw usageError(`The TLS ${option} is not text`, "Give a path, or PEM text");
    // A damaged key given as text must not be printed as if it were a path.
    return pemOf(value, `The TLS ${option} file${option === "key" ? "" : ` ${value}`}`);
  };
  return { ...given, ca: pem("ca"), cert: pem("cert"), key: pem("key") };
}
