import * as Effect from "effect/Effect";
import { type TailraceError, usageError } from "../../../core/errors.ts";
import type { KafkaConnection } from "../service.ts";

/** Topics by name, or all whose names match. */
export type TopicChoice = ReadonlyArray<string> | RegExp;

/** A pattern that matches nothing is a usage error. */
export function topicsOf(
  choice: TopicChoice,
  connection: KafkaConnection,
): Effect.Effect<ReadonlyArray<string>, TailraceError> {
  if (!(choice instanceof RegExp)) return Effect.succeed(choice);
  return Effect.flatMap(connection.topicNames, (all) => {
    // Unlike `test`, `search` keeps no state in a pattern with the g flag.
    const matching = all.filter((topic) => topic.search(choice) >= 0);
    if (matching.length > 0) return Effect.succeed(matching);
    const some = `${all.slice(0, 10).join(", ")}${all.length > 10 ? ` and ${all.length - 10} more` : ""}`;
    return Effect.fail(
      usageError(`No topic at ${connection.address} matches ${choice}`, some ? `Topics there: ${some}` : "It has none"),
    );
  });
}
