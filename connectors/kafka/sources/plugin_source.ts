import * as Effect from "effect/Effect";
import { refuseUnknownOptions } from "../../../core/options.ts";
import type { Source } from "../../../core/source.ts";
import { registry, type SerializerRegistry } from "../../../serializers/registry.ts";
import type { Converter, ReadOptions } from "../reading/contract.ts";
import { readOptionNames } from "../reading/options.ts";
import { kafkaSource } from "../reading/source.ts";
import { Kafka } from "../service.ts";
import { type TopicChoice, topicsOf } from "./topic_choice.ts";

/** What a run lends a converter. */
export interface Helpers {
  readonly serializers: SerializerRegistry;
  readonly warn: (message: string) => void;
}

/** How one of the plugin's formats is read. */
interface Reading<A> {
  readonly converter: (helpers: Helpers) => Converter<A>;
  readonly payloads: Source<A>["payloads"];
  /** The only ids that the converter lets through. */
  readonly ids?: ReadonlySet<string>;
  /** Logged when a run starts. */
  readonly warnings?: ReadonlyArray<string>;
}

/** Refuses options that are neither those of every Kafka source nor among `own`. */
export function checkNames(call: string, options: object, own: ReadonlyArray<string>): void {
  refuseUnknownOptions(call, options ?? {}, [...readOptionNames, ...own]);
}

/** A source of records in one of the formats of Akka Persistence Kafka. */
export function pluginSource<A>(
  name: string,
  choice: TopicChoice,
  options: Omit<ReadOptions, "topics">,
  { converter, payloads, ids, warnings = [] }: Reading<A>,
): Source<A, Kafka> {
  const converting = Effect.gen(function* () {
    for (const warning of warnings) yield* Effect.logWarning(warning);
    const runFork = Effect.runForkWith(yield* Effect.context());
    return converter({ serializers: yield* registry, warn: (message) => void runFork(Effect.logWarning(message)) });
  });
  const extras = { payloads, damaged: true, identity: ids && { persistenceIds: [...ids] } };
  const sourceOf = (topics: ReadonlyArray<string>): Source<A, Kafka> =>
    kafkaSource(name, { ...options, topics }, converting, extras);
  if (!(choice instanceof RegExp)) return sourceOf(choice);
  return {
    // A checkpoint must agree with the pattern, not with what matches it today.
    ...sourceOf([String(choice)]),
    open: Effect.gen(function* () {
      const matching = topicsOf(choice, yield* (yield* Kafka).connect);
      const topics = [...yield* matching];
      const reader = yield* sourceOf(topics).open;
      if (!options.follow || options.group !== undefined) return reader;
      // The reader looks for new partitions in this very list, so a new entity's topic only has to be put there.
      const refresh = Effect.map(matching, (now) => {
        topics.length = 0;
        for (const topic of now) topics.push(topic);
      });
      return { ...reader, splits: Effect.andThen(Effect.ignore(refresh), reader.splits) };
    }),
  };
}
