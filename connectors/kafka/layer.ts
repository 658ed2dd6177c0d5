import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import { asTailraceError, type TailraceError } from "../../core/errors.ts";
import { connect } from "./client/connection.ts";
import { Kafka } from "./service.ts";
import { type LayerOptions, settingsOf } from "./settings.ts";

/**
 * Names a Kafka cluster. Each source and sink connects when a run opens it.
 *
 * @example
 * ```ts
 * Pipeline.from(Kafka.eventStream({ topics: ["events"] })).pipe(
 *   Pipeline.provide(Kafka.layer({ brokers: ["127.0.0.1:9092"] })),
 * );
 * ```
 */
export function layer(options: LayerOptions): Layer.Layer<Kafka, TailraceError> {
  return Layer.effect(
    Kafka,
    Effect.try({ try: () => settingsOf(options), catch: (error) => asTailraceError(error) }).pipe(
      Effect.map((settings) => Kafka.of({ address: settings.address, connect: connect(settings) })),
    ),
  );
}
