import * as Effect from "effect/Effect";
import type { TailraceError } from "../../../core/errors.ts";
import type { Json } from "../../../core/json.ts";
import type { Source } from "../../../core/source.ts";
import { readInGroup } from "../group/read.ts";
import { type Kafka, kafkaRequirement } from "../service.ts";
import type { Converter, ReadOptions } from "./contract.ts";
import { checkReadOptions } from "./options.ts";
import { readRecords } from "./reader.ts";

/** What a source adds to those of {@link kafkaSource}. */
export interface SourceExtras<A, R> extends Pick<Source<A, R>, "payloads" | "damaged"> {
  /** What else, besides the topics, a checkpoint must agree with. */
  readonly identity?: Readonly<Record<string, Json>>;
}

/** A source of the converted records of some topics, read alone or in a group. Throws for options that are wrong. */
export function kafkaSource<A, R = never>(
  name: string,
  options: ReadOptions,
  converter: Effect.Effect<Converter<A>, TailraceError, R>,
  { identity, ...extras }: SourceExtras<A, R> = {},
): Source<A, Kafka | R> {
  checkReadOptions(options);
  const { topics, follow = false, group } = options;
  const read: <A>(options: ReadOptions, convert: Converter<A>) => Source<A, Kafka>["open"] = group === undefined
    ? readRecords
    : readInGroup;
  return {
    name,
    // The splits of a bounded read have ends, so a read that follows cannot go on from them.
    identity: { topics: [...new Set(topics)].sort(), follow, ...identity },
    requires: [kafkaRequirement],
    endless: follow,
    ...extras,
    ...group !== undefined && {
      shared: true,
      resumable: false,
      resumeHint: "A consumer group keeps its offsets in Kafka: leave out either the group or the checkpoints",
    },
    open: Effect.flatMap(converter, (convert) => read(options, convert)),
  };
}
