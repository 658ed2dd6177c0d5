import { userInfo } from "node:os";
import process from "node:process";
import { checkServerIdentity } from "node:tls";
import type { ClientConfig } from "pg";
import { carried } from "../../core/carried.ts";
import { type TailraceError, usageError } from "../../core/errors.ts";
import { refuseUnknownOptions } from "../../core/options.ts";
import { pemOf } from "../../core/pem.ts";
import { didYouMean } from "../../core/suggest.ts";
import { tlsOf, type TlsOptions } from "../../core/tls.ts";
import { decodedPart, queryOptions } from "../../core/url.ts";

/** How to reach a database. What is left out comes from `url`, and then from the `PG*` environment variables. */
export interface LayerOptions {
  /** `postgres://user:password@host:5432/database` */
  readonly url?: string;
  /** Default: `localhost`. A path is the folder of a Unix socket. */
  readonly host?: string;
  /** Default: 5432. */
  readonly port?: number;
  /** Default: the same as `username`. */
  readonly database?: string;
  /** Default: the name of the system user. */
  readonly username?: string;
  readonly password?: string;
  /** Insists on TLS, and checks the server's certificate and name; `false` turns TLS off. */
  readonly tls?: boolean | TlsOptions;
}

/** Checked options, with defaults filled in and PEM files read. */
export interface Settings {
  /** The URL without user and password. */
  readonly location: string;
  readonly config: ClientConfig;
  /** A server without TLS will do. */
  readonly tlsOptional: boolean;
}

/** libpq's parameters, and the environment variable of each. */
const VARIABLES = {
  host: "PGHOST",
  port: "PGPORT",
  dbname: "PGDATABASE",
  user: "PGUSER",
  password: "PGPASSWORD",
  sslmode: "PGSSLMODE",
  sslrootcert: "PGSSLROOTCERT",
  sslcert: "PGSSLCERT",
  sslkey: "PGSSLKEY",
  sslpassword: undefined,
  connect_timeout: "PGCONNECT_TIMEOUT",
  application_name: "PGAPPNAME",
  options: "PGOPTIONS",
};
type Parameter = keyof typeof VARIABLES;
type Parameters = Partial<Record<Parameter, string>>;
const PARAMETERS = Object.keys(VARIABLES) as Parameter[];
const SSL_MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"];

/** Completes the options from the environment, or throws a usage error. */
export function settingsOf(options: LayerOptions = {}): Settings {
  refuseUnknownOptions("Postgres", options, ["url", "host", "port", "database", "username", "password", "tls"]);
  const { url, host, port, database: dbname, username: user, password, tls } = options;
  const { ca: sslrootcert, cert: sslcert, key: sslkey, passphrase: sslpassword, serverName } = tlsOf("Postgres", tls) ??
    {};
  const sslmode = tls === undefined ? undefined : tls ? "verify-full" : "disable";
  const given: Parameters = { host, port: port?.toString(), dbname, user, password };
  Object.assign(given, { sslmode, sslrootcert, sslcert, sslkey, sslpassword });
  const fromUrl = url === undefined ? {} : parseUrl(url, []);
  const all: Parameters = {};
  for (const name of PARAMETERS) {
    const variable = VARIABLES[name];
    all[name] = given[name] || fromUrl[name] || (variable && process.env[variable]) || undefined;
  }
  return settingsFrom(all, serverName);
}

function settingsFrom(parameters: Parameters, serverName: string | undefined): Settings {
  const user = parameters.user ?? carried("login name", () => userInfo().username);
  const { host = "localhost", dbname = user, sslmode = "prefer" } = parameters;
  const port = Number(parameters.port ?? 5432);
  const timeout = Number(parameters.connect_timeout ?? 10);
  // The values are not shown: a misplaced URL would show its password.
  if (!Number.isInteger(port) || port < 1 || port > 65535) {
    throw usageError("The PostgreSQL port is not valid", "Use a number from 1 to 65535");
  }
  if (!/^(\/.*|[\w.:%-]+)$/.test(host) || dbname.includes("://")) {
    throw usageError("The PostgreSQL host or database is malformed", "Name one host, or give a whole URL as url");
  }
  if (!(timeout >= 0)) throw usageError("connect_timeout is not a number of seconds", "Write connect_timeout=10");
  if (!SSL_MODES.includes(sslmode)) throw usageError(`Unknown sslmode "${sslmode}"`, didYouMean(sslmode, SSL_MODES));
  if (Object.values(parameters).some((value) => value?.includes("\0"))) {
    throw usageError("A PostgreSQL connection option holds a NUL character", "Remove it");
  }
  return {
    location: `postgres://${host.includes(":") ? `[${host}]` : encodeURIComponent(host)}:${port}/${dbname}`,
    tlsOptional: sslmode === "allow" || sslmode === "prefer",
    config: {
      host,
      port,
      user,
      database: dbname,
      password: parameters.password,
      ssl: sslmode !== "disable" && sslOf(sslmode, parameters, serverName),
      options: parameters.options,
      application_name: parameters.application_name ?? "tailrace",
      connectionTimeoutMillis: timeout * 1000,
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
    },
  };
}

/** As in libpq, a root certificate makes even the weaker modes check the chain. */
function sslOf(sslmode: string, parameters: Parameters, serverName: string | undefined): ClientConfig["ssl"] {
  const { sslrootcert, sslcert, sslkey, sslpassword } = parameters;
  const system = sslrootcert === "system";
  return {
    ca: system ? undefined : sslrootcert && pemOf(sslrootcert, "The TLS root certificate"),
    cert: sslcert && pemOf(sslcert, "The TLS client certificate"),
    key: sslkey && pemOf(sslkey, "The TLS client key"),
    passphrase: sslpassword,
    rejectUnauthorized: sslmode.startsWith("verify") || sslrootcert !== undefined,
    ...(sslmode !== "verify-full" && !system && { checkServerIdentity: () => undefined }),
    // The driver replaces `servername` with a host that is not an address.
    ...(serverName && {
      servername: serverName,
      checkServerIdentity: (_, certificate) => checkServerIdentity(serverName, certificate),
    }),
  };
}

/** The connection parameters in a URL, and those of the options `own` that it has. */
export function parseUrl<Own extends string>(
  text: string,
  own: ReadonlyArray<Own>,
): Parameters & Partial<Record<Own, string>> {
  if (!/^postgres(ql)?:\/\//i.test(text) || !URL.canParse(text)) throw malformed("is malformed");
  const url = new URL(text);
  // A password with a bare / ? or # spills into these parts, which later messages would show.
  if (/#|@/.test(url.hash + url.pathname + url.search)) throw malformed("has a stray @ or #");
  const parts = [url.hostname.replace(/^\[|\]$/g, ""), url.port, url.pathname.slice(1), url.username, url.password];
  const [host, port, dbname, user, password] = parts.map((part) => decodedPart(part, malformed));
  return { host, port, dbname, user, password, ...queryOptions(url.searchParams, [...own, ...PARAMETERS]) };
}

function malformed(how: string): TailraceError {
  return usageError(
    `The PostgreSQL URL ${how}`,
    "Write postgres://[user:password@]host:5432/DATABASE, and percent-encode any / ? # @ or % in a password",
  );
}
