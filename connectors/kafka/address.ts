// The parts of kafka://[user:password@]host:9092[,host:9092]/TOPIC[,TOPIC] that sources and sinks share.
import { type TailraceError, usageError } from "../../core/errors.ts";
import { TLS_URL_OPTIONS, tlsInQuery } from "../../core/tls.ts";
import { decodedPart, queryOptions } from "../../core/url.ts";
import type { LayerOptions } from "./settings.ts";

const CONNECTION_OPTIONS = ["mechanism", "clientId", ...TLS_URL_OPTIONS] as const;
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
  const topics = path === "" ? [] : decodedPart(path, malformed).replace(/\/$/, "").split(",");
  if (topics.some((topic) => !/^[\w.*-]+$/.test(topic))) throw malformed("has a path that is not a list of topics");
  const query = queryOptions(new URLSearchParams(search), [...own, ...CONNECTION_OPTIONS]);
  const connection = {
    brokers,
    clientId: query.clientId,
    username: decodedPart(user, malformed) || undefined,
    password: decodedPart(password, malformed) || undefined,
    mechanism: query.mechanism as LayerOptions["mechanism"],
    tls: tlsInQuery(query),
  };
  return { connection, topics, query };
}

function malformed(how: string): TailraceError {
  return usageError(
    `The Kafka URL ${how}`,
    "Write kafka://[user:password@]host:9092/TOPIC[,TOPIC], and percent-encode any / ? # @ or % in a password",
  );
}
