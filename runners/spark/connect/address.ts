import process from "node:process";
import { usageError } from "../../../core/errors.ts";
import { didYouMean } from "../../../core/suggest.ts";

/** Where a Spark Connect server is, and how to log in. */
export interface ConnectAddress {
  /** `host:port`. It is all that messages show. */
  readonly authority: string;
  readonly tls: boolean;
  /** PEM text, or the path of a file. */
  readonly ca: string | undefined;
  readonly token: string | undefined;
  readonly user: string;
}

const PARAMETERS = ["token", "use_ssl", "user_id", "ca"];
const FORM = "Write sc://HOST:15002, with parameters as in sc://HOST:15002/;use_ssl=true;token=TOKEN";
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/i;

/** Reads Spark's connection string. As in Spark's own clients, a token turns TLS on unless the host is this machine. */
export function parseConnectUrl(url: string): ConnectAddress {
  const parts = /^sc:\/\/([\w.-]+|\[[\da-f:]+\])(?::(\d{1,5}))?\/?((?:;.*)?)$/i.exec(url);
  if (parts === null || Number(parts[2]) > 65535) throw usageError("The sc:// URL of the master is not valid", FORM);
  const [, host, port = "15002", rest] = parts;
  const given = new Map(rest.split(";").filter(Boolean).map(parameterIn));
  const token = given.get("token") || process.env.SPARK_CONNECT_AUTHENTICATE_TOKEN || undefined;
  const implied = given.has("ca") || (token !== undefined && !LOOPBACK.test(host));
  const useSsl = given.get("use_ssl")?.toLowerCase() ?? String(implied);
  if (useSsl !== "true" && useSsl !== "false") throw usageError("use_ssl must be true or false", FORM);
  if (token !== undefined && !/^[\x21-\x7e]+$/.test(token)) {
    throw usageError("The Spark token has a space or a character outside ASCII", "Check how it was copied");
  }
  const user = given.get("user_id") ?? process.env.USER ?? "tailrace";
  return { authority: `${host}:${port}`, tls: useSsl === "true", ca: given.get("ca"), token, user };
}

function parameterIn(text: string): [string, string] {
  const at = text.indexOf("=");
  // Text without a name may be a token, so it is not shown.
  if (at < 0) throw usageError("A parameter of the sc:// URL has no value", FORM);
  const name = text.slice(0, at);
  if (!PARAMETERS.includes(name)) {
    throw usageError(`An sc:// URL has no parameter "${name.slice(0, 16)}"`, didYouMean(name, PARAMETERS));
  }
  try {
    return [name, decodeURIComponent(text.slice(at + 1))];
  } catch {
    throw usageError(`The parameter ${name} of the sc:// URL has a stray %`, "Write a percent sign as %25");
  }
}
