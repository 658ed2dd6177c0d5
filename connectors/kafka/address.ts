// The parts of kafka://[user:password@]host:9092[,host:9092]/TOPIC[,TOPIC] that sources and sinks share.
import { resolve } from "node:path";
import { type TailraceError, usageError } from "../../core/errors.ts";
import { queryOptions } from "../../core/url.ts";
import type { LayerOptions } from "./settings.ts";

const CONNECTION_OPTIONS = ["sasl", "clientId", "tls", "ca", "cert", "key", "serverName"] as const;
type Query<Name extends string> = Partial<Record<Name | typeof CONNECTION_OPTIONS[number], string>>;

/** `URL` is not used, because it cannot parse a list of hosts. */
const PARTS = /^kafka:\/\/(?:([^/?#:]*)(?::([^/?#]*))?@)?([^/?#@]*)(?:\/([^?#]*))?(?:\?([^#]*))?$/i;
const BROKER = /^(\[[\da-f:.]+\]|[\w.-]+)(:\d{1,5})?$/i;

/** The cluster and the topics that a URL names. `own` are the options besides those of the connection. */
export function parseUrl<Name extends string>(
  text: string,
  own: ReadonlyArray<Name>,
): { connection: LayerOptions; topics: string[]; query: Query<Name> } {
  const parts = PARTS.exec(text);
  if (parts === null) throw malformed("is malformed");
  const [, user = "", password = "", hosts, path = "", search = ""] = parts;
  // A password with a bare / or ? spills into these parts, which later messages would show.
  if ((path + search.replace(/(^|&)(persistenceId|group)=[^&]*/g, "")).includes("@")) throw malformed("has a stray @");
  const brokers = hosts.split(",");
  if (!brokers.every((broker) => BROKER.test(broker))) throw malformed("names no valid host");
  const topics = path === "" ? [] : decoded(path).replace(/\/$/, "").split(",");
  if (topics.some((topic) => !/^[\w.*-]+$/.test(topic))) throw malformed("has a path that is not a list of topics");
  const query = queryOptions(new URLSearchParams(search), [...own, ...CONNECTION_OPTIONS]);
  const login = {
    mechanism: query.sasl?.toLowerCase(),
    username: decoded(user) || undefined,
    password: decoded(password) || undefined,
  };
  const sasl = Object.values(login).some((part) => part !== undefined) ? login as LayerOptions["sasl"] : undefined;
  return { topics, query, connection: { brokers, clientId: query.clientId, tls: tlsOf(query), sasl } };
}

function tlsOf({ tls, ca, cert, key, serverName }: Query<never>): LayerOptions["tls"] {
  const files = Object.entries({ ca, cert, key }).flatMap(([name, path]) => path ? [[name, resolve(path)]] : []);
  const detailed = files.length > 0 || serverName !== undefined;
  if (tls === "" || tls === "true" || (tls === undefined && detailed)) {
    return detailed ? { ...Object.fromEntries(files), serverName } : true;
  }
  if (tls === undefined || (tls === "false" && !detailed)) return false;
  throw usageError(`The URL option tls cannot be "${tls}" here`, "Write tls=true, or leave out all TLS options");
}

function decoded(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    throw malformed("has a % that starts no escape");
  }
}

function malformed(how: string): TailraceError {
  return usageError(
    `The Kafka URL ${how}`,
    "Write kafka://[user:password@]host:9092/TOPIC[,TOPIC], and percent-encode any / ? # @ or % in a password",
  );
}
