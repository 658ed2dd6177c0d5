import type * as Layer from "effect/Layer";
import { type TailraceError, usageError } from "../core/errors.ts";
import { nearNames } from "../core/suggest.ts";
import type { UrlScheme } from "../core/url.ts";
import { type Job, type Pipeline, provide } from "../dsl/mod.ts";

const CONNECTORS: Readonly<Record<string, { example: string; load: () => Promise<{ scheme: UrlScheme }> }>> = {
  cassandra: { example: "cassandra://HOST:9042/KEYSPACE", load: () => import("../connectors/cassandra/url.ts") },
  kafka: { example: "kafka://HOST:9092/TOPIC", load: () => import("../connectors/kafka/url.ts") },
  eventuate: {
    example: "eventuate://HOST:2552/LOGNAME",
    load: async () => ({ scheme: (await import("./eventuate_urls.ts")).endpointScheme }),
  },
  "eventuate+cassandra": {
    example: "eventuate+cassandra://HOST:9042/KEYSPACE/LOGID",
    load: () => storedLogs("eventuate+cassandra"),
  },
  "eventuate+sqlite": { example: "eventuate+sqlite:PATH?log=LOGID", load: () => storedLogs("eventuate+sqlite") },
  postgres: { example: "postgres://HOST:5432/DATABASE", load: () => import("../connectors/postgres/url.ts") },
  postgresql: { example: "postgresql://HOST:5432/DATABASE", load: () => import("../connectors/postgres/url.ts") },
  sqlite: { example: "sqlite:PATH", load: () => import("../connectors/sqlite/url.ts") },
};

async function storedLogs(name: string): Promise<{ scheme: UrlScheme }> {
  return { scheme: await (await import("./eventuate_urls.ts")).logScheme(name) };
}

const ROLES = {
  source: "a source",
  sink: "a sink",
  checkpoints: "a checkpoint store",
  existingCheckpoints: "a checkpoint store",
};

/** The scheme of a URL, or `undefined` for the path of a file. */
export function schemeOf(url: string): string | undefined {
  return /^([a-z][a-z0-9+.-]+):/i.exec(url)?.[1].toLowerCase();
}

/** Loads the connector that a URL names, and gives its function for one role. */
export async function connectorFor<Role extends keyof UrlScheme>(
  url: string,
  role: Role,
): Promise<NonNullable<UrlScheme[Role]>> {
  const name = schemeOf(url);
  const isStore = role !== "source" && role !== "sink";
  if (name === undefined && !isStore) {
    return (await import("../connectors/files/url.ts")).scheme[role]!;
  }
  const forms = `Write ${Object.values(CONNECTORS).map(({ example }) => example).join(" or ")}`;
  // The URL is never shown: if it cannot be parsed, its password cannot be found.
  if (name === undefined) throw usageError(`The URL of ${ROLES[role]} must start with a scheme`, forms);
  if (!Object.hasOwn(CONNECTORS, name)) {
    const [near] = nearNames(name, Object.keys(CONNECTORS), 1);
    throw usageError(`Unknown URL scheme "${name}:"`, near ? `Did you mean ${near}:?` : forms);
  }
  const located = (await CONNECTORS[name].load()).scheme[role];
  if (!located) {
    const hint = isStore ? "Use a sqlite:, postgres: or cassandra: URL" : "See tailrace copy --help";
    throw usageError(`A ${name}: URL cannot be ${ROLES[role]}`, hint);
  }
  return located;
}

/** Provides the layer that came with a URL, if one did. */
export function withLayer<Self extends Pipeline<unknown, unknown> | Job<unknown>>(
  self: Self,
  layer: Layer.Layer<never, TailraceError> | undefined,
): Self {
  return layer ? provide(layer)(self) as unknown as Self : self;
}
