import process from "node:process";
import { usageError } from "../../core/errors.ts";
import { refuseUnknownOptions } from "../../core/options.ts";
import { didYouMean } from "../../core/suggest.ts";
import { tlsOf, type TlsOptions } from "../../core/tls.ts";

const mechanisms = ["plain", "scram-sha-256", "scram-sha-512"] as const;
const OPTIONS = ["brokers", "clientId", "username", "password", "mechanism", "tls"];

/** How to reach a cluster. */
export interface LayerOptions {
  /** Some brokers, each as `host` or `host:port`. The default port is 9092. */
  readonly brokers: ReadonlyArray<string>;
  /** The name in the brokers' logs and quotas. Default: `tailrace`. */
  readonly clientId?: string;
  /** For a SASL login. Default: `TAILRACE_KAFKA_USERNAME`. */
  readonly username?: string;
  /** Default: `TAILRACE_KAFKA_PASSWORD`. */
  readonly password?: string;
  /** Default: `TAILRACE_KAFKA_MECHANISM`, or `plain`. */
  readonly mechanism?: "plain" | "scram-sha-256" | "scram-sha-512";
  /** A broker's certificate must hold its address, or else `serverName`. Default: no TLS. */
  readonly tls?: boolean | TlsOptions;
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
  readonly sasl: Required<Pick<LayerOptions, "mechanism" | "username" | "password">> | undefined;
}

/** Completes the options from the environment, or throws a usage error. */
export function settingsOf(options: LayerOptions): Settings {
  refuseUnknownOptions("Kafka.layer", options ?? {}, OPTIONS);
  if (!Array.isArray(options?.brokers) || options.brokers.length === 0) {
    throw usageError("Kafka.layer needs a list of at least one broker", 'Pass { brokers: ["127.0.0.1:9092"] }');
  }
  const brokers = options.brokers.map(endpointOf);
  return {
    brokers,
    address: brokers.map(addressOf).join(", "),
    clientId: options.clientId ?? "tailrace",
    tls: tlsOf("Kafka", options.tls),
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

function loginOf(given: LayerOptions): Settings["sasl"] {
  const username = given.username || process.env.TAILRACE_KAFKA_USERNAME;
  const password = given.password || process.env.TAILRACE_KAFKA_PASSWORD;
  if (!username) {
    if (!given.password && !given.mechanism) return undefined;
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
