import { resolve } from "node:path";
import { usageError } from "./errors.ts";
import { refuseUnknownOptions } from "./options.ts";
import { pemOf } from "./pem.ts";

/** How to secure a connection. `ca`, `cert` and `key` are each PEM text or the path of a PEM file. */
export interface TlsOptions {
  /** The authority that signed the other side's certificate. A client's default: those that the runtime trusts. */
  readonly ca?: string;
  /** This side's certificate. A client needs one only if the server asks. */
  readonly cert?: string;
  /** The private key of `cert`. */
  readonly key?: string;
  /** Opens an encrypted `key`. */
  readonly passphrase?: string;
  /** The name in the server's certificate, if that is not its host. */
  readonly serverName?: string;
}

/** Checks a `tls` option and reads its PEM files. Gives nothing for a plain connection. */
export function tlsOf(owner: string, given: boolean | TlsOptions | undefined): TlsOptions | undefined {
  if (!given) return undefined;
  if (given === true) return {};
  refuseUnknownOptions(`${owner}'s tls`, given, ["ca", "cert", "key", "passphrase", "serverName"]);
  if (!given.cert !== !given.key) {
    throw usageError("A TLS certificate needs both cert and key", "Give both, or neither");
  }
  return { ...given, ca: pemIn(given, "ca"), cert: pemIn(given, "cert"), key: pemIn(given, "key") };
}

function pemIn(options: TlsOptions, name: "ca" | "cert" | "key"): string | undefined {
  const value = options[name];
  if (value === undefined) return undefined;
  if (typeof value !== "string") throw usageError(`The TLS ${name} is not text`, "Give a path, or PEM text");
  // A damaged key given as text must not be printed as if it were a path.
  return pemOf(value, `The TLS ${name} file${name === "key" ? "" : ` ${value}`}`);
}

/** The options by which a URL asks for TLS. */
export const TLS_URL_OPTIONS = ["tls", "ca", "cert", "key", "serverName"] as const;

/** The `tls` option that a URL's query amounts to. */
export function tlsInQuery(query: Partial<Record<typeof TLS_URL_OPTIONS[number], string>>): boolean | TlsOptions {
  const { tls, ca, cert, key, serverName } = query;
  if (tls !== undefined && !["", "true", "false"].includes(tls)) {
    throw usageError('The URL option "tls" is neither true nor false', "Write tls=true");
  }
  if ((ca ?? cert ?? key ?? serverName) === undefined) return tls !== undefined && tls !== "false";
  if (tls === "false") throw usageError("The URL has TLS options, but also tls=false", "Leave out one or the other");
  return { ca: ca && resolve(ca), cert: cert && resolve(cert), key: key && resolve(key), serverName };
}
