import * as Effect from "effect/Effect";
import { type TailraceError, usageError } from "../../../core/errors.ts";
import { partitionName, type TopicPartition } from "../partition.ts";
import type { KafkaConnection } from "../service.ts";
import type { StartFrom } from "./contract.ts";
import { startOf } from "./options.ts";

/**
 * The offset at which each partition's read begins. One offset for all stops at the end of a shorter partition. An
 * offset that retention has removed is kept, so that it falls under the policy for offsets out of range.
 */
export function startOffsets(
  connection: KafkaConnection,
  partitions: ReadonlyArray<TopicPartition>,
  from: StartFrom | undefined,
): Effect.Effect<ReadonlyArray<number>, TailraceError> {
  return Effect.gen(function* () {
    const start = startOf(from);
    if (typeof start === "string" || "time" in start) return yield* connection.offsets(partitions, start);
    const { offset } = start;
    const ends = yield* connection.offsets(partitions, "highWatermark");
    if (typeof offset === "number") return ends.map((end) => Math.min(offset, end));
    const firsts = yield* connection.offsets(partitions, "start");
    const starts = partitions.map((own, index) => offset[partitionName(own)] ?? offset[own.partition] ?? firsts[index]);
    const beyond = starts.findIndex((start, index) => start > ends[index]);
    return beyond < 0 ? starts : yield* pastTheEnd(starts[beyond], partitionName(partitions[beyond]), ends[beyond]);
  });
}

/** Refuses offsets that fit none of all the partitions that are read. */
export function checkOffsets(
  connection: KafkaConnection,
  partitions: ReadonlyArray<TopicPartition>,
  from: StartFrom | undefined,
): Effect.Effect<void, TailraceError> {
  return Effect.gen(function* () {
    const start = startOf(from);
    if (typeof start === "string" || "time" in start) return;
    if (typeof start.offset === "number") {
      const end = (yield* connection.offsets(partitions, "highWatermark")).reduce((a, b) => Math.max(a, b), 0);
      if (start.offset > end) yield* pastTheEnd(start.offset, "the longest partition", end);
      return;
    }
    const names = new Set(partitions.flatMap((own) => [partitionName(own), String(own.partition)]));
    const unknown = Object.keys(start.offset).find((name) => !names.has(name));
    if (unknown === undefined) return;
    yield* usageError(
      `from gives an offset for "${unknown}", which is not a partition of these topics`,
      `Name a partition by its number, or like ${partitionName(partitions[0])}`,
    );
  });
}

function pastTheEnd(offset: number, partition: string, end: number): TailraceError {
  return usageError(`Offset ${offset} lies past the end of ${partition}, at ${end}`, 'Use a lower one, or from: "end"');
}
