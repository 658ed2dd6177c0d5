import * as Effect from "effect/Effect";
import type { TailraceError } from "../../core/errors.ts";
import type { Survey } from "../../core/url.ts";
import { partitionName } from "./partition.ts";
import { Kafka } from "./service.ts";
import { type TopicChoice, topicsOf } from "./sources/topic_choice.ts";

/** A journal has a topic for each id, and nobody reads a list of thousands. */
const MOST_LISTED = 50;

/** For `inspect`: the partitions of some topics, and the offsets that each holds. */
export function surveyTopics(choice: TopicChoice, format: string): Effect.Effect<Survey, TailraceError, Kafka> {
  return Effect.scoped(Effect.gen(function* () {
    const connection = yield* (yield* Kafka).connect;
    const topics = yield* topicsOf(choice, connection);
    const partitions = yield* connection.partitions(topics);
    const starts = yield* connection.offsets(partitions, "start");
    const ends = yield* connection.offsets(partitions, "end");
    const highest = yield* connection.offsets(partitions, "highWatermark");
    const listed = partitions.slice(0, MOST_LISTED).map((partition, at) => [
      partitionName(partition),
      { start: starts[at], end: ends[at] },
    ]);
    const trimmed = partitions.flatMap((partition, at) =>
      starts[at] > 0 ? [`${partitionName(partition)} starts at offset ${starts[at]}`] : []
    );
    const held = partitions.flatMap((partition, at) =>
      highest[at] > ends[at] ? [`${partitionName(partition)} was readable up to ${ends[at]} of ${highest[at]}`] : []
    );
    const fault = (kind: string, found: string[], hint: string) => ({
      kind,
      count: found.length,
      examples: found.slice(0, 5),
      hint,
    });
    return {
      facts: { format, topics: topics.length, partitions: partitions.length, offsets: Object.fromEntries(listed) },
      faults: [
        fault("trimmed partitions", trimmed, "Retention has removed their first records. Only a copy can have them"),
        fault(
          "unsettled partitions",
          held,
          "They are being written, or a transaction is open. Inspect them again later",
        ),
      ],
    };
  }));
}
