import { existsSync } from "node:fs";
import type * as Effect from "effect/Effect";
import type * as Layer from "effect/Layer";
import type * as Scope from "effect/Scope";
import type { Checkpoints, CheckpointStore } from "./checkpoint.ts";
import { type TailraceError, usageError } from "./errors.ts";
import type { Json } from "./json.ts";
import type { Sink } from "./sink.ts";
import type { Source } from "./source.ts";
import { didYouMean } from "./suggest.ts";

/** One kind of thing that is wrong with a journal. */
export interface Fault {
  readonly kind: string;
  readonly count: number;
  /** The first few, each in a line. */
  readonly examples: ReadonlyArray<string>;
  readonly hint: string;
}

/** What a store can say about a journal that its events do not show. */
export interface Survey {
  readonly facts: Record<string, Json>;
  readonly faults: ReadonlyArray<Fault>;
}

/** A source or sink with the layer that it needs. */
export interface Located<Endpoint> {
  readonly endpoint: Endpoint;
  readonly layer?: Layer.Layer<never, TailraceError>;
  /** For `inspect`. It needs `layer`. */
  readonly survey?: Effect.Effect<Survey, TailraceError, unknown>;
}

/** What the command line adds to a URL. */
export interface UrlOptions {
  readonly follow: boolean;
  /** Payloads are to be written as their stored bytes. */
  readonly raw: boolean;
  /** Pass over a stored row that holds no readable event, with a warning, rather than fail. */
  readonly skipDamaged?: boolean;
}

/**
 * How the command line reaches a connector: each exports one as `scheme` from its `url.ts`. The functions connect to
 * nothing, and throw a usage error, which shows no password, for a URL that they cannot use.
 */
export interface UrlScheme {
  readonly source?: (url: string, options: UrlOptions) => Located<Source<unknown, unknown>>;
  readonly sink?: (url: string, options: UrlOptions) => Located<Sink<never, unknown>>;
  readonly checkpoints?: (url: string) => Layer.Layer<Checkpoints, TailraceError>;
  /** Opens a store only if it is there, and creates nothing. */
  readonly existingCheckpoints?: (
    url: string,
    access: "read" | "write",
  ) => Effect.Effect<CheckpointStore, TailraceError, Scope.Scope>;
}

/** The failure of {@link UrlScheme.existingCheckpoints}. */
export function noStoreAt(location: string): TailraceError {
  return usageError(
    `${location} holds no checkpoints`,
    "Check the URL. A sink that saves the checkpoint in its own transaction keeps it in its own database",
  );
}

/** Refuses a path that is really a URL with a password, before a message shows it or a file is named after it. */
export function refuseLogin(path: string): void {
  if (!/^(\w*:?\/+)?[^:/\\]+:[^/\\].*@[\w.[\]:-]+(\/|$)/s.test(path) || existsSync(path)) return;
  throw usageError("A path was expected, and this is a URL with a password", "Check the URL's scheme and its ://");
}

/** The options in a URL's query. An unknown or repeated one is a usage error. */
export function queryOptions<Name extends string>(
  query: URLSearchParams,
  known: ReadonlyArray<Name>,
): Partial<Record<Name, string>> {
  // A password with a bare ? spills into the query, up to its @.
  if ([...query.keys()].some((name) => name.includes("@"))) {
    throw usageError("The URL has a stray @", "Percent-encode any / ? # @ or % in a password");
  }
  const options: Partial<Record<string, string>> = {};
  for (const [name, value] of query) {
    if (!known.includes(name as Name)) throw usageError(`Unknown URL option "${name}"`, didYouMean(name, known));
    if (name in options) throw usageError(`The URL option "${name}" is given twice`, "Give it once");
    options[name] = value;
  }
  return options;
}

/** A part of a URL without its percent-escapes. `malformed` words the error for a kind of URL. */
export function decodedPart(part: string, malformed: (how: string) => TailraceError): string {
  try {
    return decodeURIComponent(part);
  } catch {
    throw malformed("has a % that starts no escape");
  }
}
