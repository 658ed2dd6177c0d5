import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Option from "effect/Option";
import { Checkpoints } from "../../../core/checkpoint.ts";
import { Cql } from "../../../core/cql.ts";
import type { Replication } from "../../../core/cql_keyspace.ts";
import { type TailraceError, usageError } from "../../../core/errors.ts";
import { refuseUnknownOptions } from "../../../core/options.ts";
import { layer } from "../layer.ts";
import { connectionOptions, type LayerOptions } from "../settings.ts";
import { checkNames, checkReplication } from "../sink/checks.ts";
import { storeOn } from "./store.ts";
import { openTables } from "./tables.ts";

/** Where {@link checkpoints} keeps its tables. */
export interface CheckpointsOptions {
  readonly keyspace: string;
  /** For a new keyspace: the copies of each row, in all or by data centre. Default: one for each node, up to 3. */
  readonly replication?: Replication;
}

/**
 * Keeps the progress of named runs in a keyspace, which is created if it is missing. It has its own connection.
 *
 * @example
 * ```ts
 * Cassandra.checkpoints({ keyspace: "progress", contactPoints: ["127.0.0.1"] });
 * ```
 */
export function checkpoints(options: CheckpointsOptions & LayerOptions): Layer.Layer<Checkpoints, TailraceError>;
/** The same, on the connection of a `Cassandra.layer`. */
export function checkpoints(options: CheckpointsOptions): Layer.Layer<Checkpoints, TailraceError, Cql>;
export function checkpoints(
  options: CheckpointsOptions & Partial<LayerOptions>,
): Layer.Layer<Checkpoints, TailraceError> {
  refuseUnknownOptions("Cassandra.checkpoints", options ?? {}, ["keyspace", "replication", ...connectionOptions]);
  checkNames(options?.keyspace);
  const { keyspace, replication, ...connection } = options;
  checkReplication(replication);
  const store = Layer.effect(
    Checkpoints,
    Effect.gen(function* () {
      const session = yield* Effect.serviceOption(Cql);
      if (Option.isSome(session)) return storeOn(yield* openTables(session.value, { keyspace, replication }));
      return yield* usageError(
        "Cassandra.checkpoints has no connection",
        "Give it contactPoints, or provide Cassandra.layer({ contactPoints }) after it",
      );
    }),
  );
  return Object.keys(connection).length === 0 ? store : Layer.provide(store, layer(connection as LayerOptions));
}
