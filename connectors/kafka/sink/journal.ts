import * as Effect from "effect/Effect";
import { asTailraceError } from "../../../core/errors.ts";
import type { NewEvent } from "../../../core/event.ts";
import { refuseUnknownOptions } from "../../../core/options.ts";
import type { Sink } from "../../../core/sink.ts";
import { registry } from "../../../serializers/registry.ts";
import { Kafka, kafkaRequirement } from "../service.ts";
import { entriesByTopic } from "./journal_entries.ts";
import { checkOffsets, openPlacing } from "./journal_places.ts";
import { checkCounts } from "./options.ts";
import { plainSend, writing } from "./producer.ts";

/** How {@link journal} writes. */
export interface JournalSinkOptions {
  /** For new topics: the copies of each record. Default: one for each broker, up to 3. */
  readonly replication?: number;
}

/**
 * Appends events to the journal of Akka Persistence Kafka: a topic for each id, in which an event's offset is its
 * sequence number less one. Writing an event again changes nothing; an event that cannot be placed so is an error.
 *
 * @example
 * ```ts
 * Pipeline.from(Kafka.eventStream({ topics: ["events"], follow: false })).pipe(Pipeline.to(Kafka.journal()));
 * ```
 */
export function journal(options: JournalSinkOptions = {}): Sink<NewEvent, Kafka> {
  refuseUnknownOptions("Kafka.journal", options, ["replication"]);
  checkCounts({ replication: options.replication });
  return {
    name: "kafka.journal",
    requires: [kafkaRequirement],
    guarantee: "idempotent",
    takesStored: true,
    open: Effect.fnUntraced(function* ({ untouched }) {
      const connection = yield* (yield* Kafka).connect;
      const serializers = yield* registry;
      const place = yield* openPlacing(connection, options.replication);
      const send = plainSend(connection);
      return {
        write: writing(
          (events: ReadonlyArray<NewEvent>) =>
            Effect.flatMap(
              Effect.try({
                try: () => entriesByTopic(serializers, events, untouched),
                catch: (thrown) => asTailraceError(thrown),
              }),
              place,
            ),
          (batches) => Effect.andThen(send(batches), () => checkOffsets(batches)),
        ),
      };
    }),
  };
}
