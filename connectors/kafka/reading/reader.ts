import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { TailraceError } from "../../../core/errors.ts";
import type { SourceReader, Split } from "../../../core/source.ts";
import { Kafka } from "../service.ts";
import { partitionName } from "../partition.ts";
import type { Converter, PartitionPosition, PartitionRange, ReadOptions } from "./contract.ts";
import { openFetcher } from "./fetcher.ts";
import { checkOffsets, startOffsets } from "./ranges.ts";

const FIND_PARTITIONS_EVERY_MS = 2000;

/** Reads topics with a split for each partition. A split's spec fixes its start and, in a bounded read, its end. */
export function readRecords<A>(
  options: ReadOptions,
  convert: Converter<A>,
): Effect.Effect<SourceReader<A, PartitionRange, PartitionPosition>, TailraceError, Kafka | Scope.Scope> {
  return Effect.gen(function* () {
    const connection = yield* (yield* Kafka).connect;
    const atOpening = yield* connection.partitions(options.topics);
    const fetcher = yield* openFetcher(connection);
    const known = new Map<string, Split<PartitionRange>>();
    let underWay = false;

    const splits = Effect.gen(function* () {
      // A topic that is missing by now is reported by its readers, which can tell a lagging broker from a deletion.
      const partitions = known.size === 0 ? atOpening : yield* connection.partitions(options.topics).pipe(
        Effect.catchIf(({ kind }) => kind === "usage" || kind === "unavailable", () => Effect.succeed([])),
      );
      const added = partitions.filter((partition) => !known.has(partitionName(partition)));
      if (added.length === 0) return [...known.values()];
      const ends = options.follow ? [] : yield* connection.offsets(added, "end");
      const firsts = yield* connection.offsets(added, "start");
      // A partition that appears later is new, and all of it is read, wherever the run began.
      const fromStart = underWay || (options.from ?? "start") === "start";
      if (!fromStart) yield* checkOffsets(connection, added, options.from);
      const starts = fromStart ? firsts : yield* startOffsets(connection, added, options.from);
      added.forEach(({ topic, partition, topicId }, index) => {
        const spec = { topic, partition, topicId, start: starts[index], end: ends[index] ?? null };
        known.set(partitionName(spec), { id: partitionName(spec), spec });
      });
      underWay = true;
      return [...known.values()];
    });

    return {
      splits,
      resumed: () => void (underWay = true),
      read({ spec }, from) {
        underWay = true;
        const range = { ...spec, start: from?.offset ?? spec.start, epoch: from?.epoch };
        return fetcher.read(range, convert, options.outOfRange);
      },
      fractionOf: ({ spec: { start, end } }, { offset }) => (offset - start) / Math.max(end! - start, 1),
      behind: (all) =>
        Effect.map(
          connection.offsets(all.map(([{ spec }]) => spec), "end"),
          (ends) =>
            all.reduce((sum, [{ spec }, at], index) => sum + Math.max(0, ends[index] - (at?.offset ?? spec.start)), 0),
        ),
      // The fetcher bounds the memory, and does best when one fetch can serve all partitions.
      concurrency: Number.MAX_SAFE_INTEGER,
      findSplitsEveryMs: FIND_PARTITIONS_EVERY_MS,
    };
  });
}
