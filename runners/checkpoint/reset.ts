import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import * as Stream from "effect/Stream";
import type { CheckpointStore } from "../../core/checkpoint.ts";
import { type TailraceError, usageError } from "../../core/errors.ts";
import type { ConnectorWording } from "../../core/positions.ts";
import { FORMAT, isTooNew } from "./record.ts";
import { type NotYet, replace, type Replacement } from "./replace.ts";
import { readSaved, trying } from "./saved.ts";
import { type CheckpointView, refuseNewerConnectors, viewOf } from "./view.ts";

/** A Kafka sink's transactional id. With it the next run ends any transaction that the last one left open. */
const KAFKA_OWNER = "kafka:owner";
const NOTHING = {
  format: FORMAT,
  reset: true,
  finished: false,
  plan: [],
  ended: [],
  counts: {},
  commits: {},
  sizes: {},
} as const;

/** What a reset replaced, or why that could not be read. */
export type Replaced = CheckpointView | { readonly unreadable: string };

/** Makes the next run under a name start afresh. Only `force` drops output that may be pending. */
export function resetCheckpoint(
  store: CheckpointStore,
  name: string,
  wording: ConnectorWording,
  force: boolean,
): Effect.Effect<Replaced, TailraceError> {
  return replace<Replaced>(store, name, (head) =>
    Effect.gen(function* () {
      const read = yield* Effect.result(readSaved(store, name, head));
      if (Result.isSuccess(read)) yield* trying(() => refuseNewerConnectors(read.success, wording));
      else if (read.failure.kind !== "checkpoint" || isTooNew(read.failure)) return yield* read.failure;
      const report = Result.isFailure(read) ? { unreadable: read.failure.problem } : viewOf(read.success, wording);
      if (!force && "unreadable" in report) {
        return yield* usageError(
          `${report.unreadable}, so it may hold output that is not committed`,
          "Restore the store from a backup, or add --force to reset it anyway",
        );
      }
      if (!force && "pending" in report && report.pending.length > 0) {
        const notYet = usageError(
          `The checkpoint "${name}" was not reset: ${report.pending.join("; ")}`,
          "Run the pipeline once more, so that it commits; or add --force to drop what is not committed",
        );
        return { notYet } satisfies NotYet;
      }
      const changes = (yield* Stream.runCollect(store.entries(name, KAFKA_OWNER))).flat();
      return { record: NOTHING, clear: true, changes, report } satisfies Replacement<Replaced>;
    }));
}
