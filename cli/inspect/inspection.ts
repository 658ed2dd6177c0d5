// Reads a source once, and asks its store for a survey.
import * as Effect from "effect/Effect";
import * as Logger from "effect/Logger";
import { messageOf, type TailraceError } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import type { Fault, Survey } from "../../core/url.ts";
import { type Pipeline, to, withStep } from "../../dsl/pipeline.ts";
import * as Sink from "../../dsl/sinks.ts";
import { DROP } from "../../dsl/step.ts";
import { run } from "../../runners/execute.ts";
import { registry } from "../../serializers/registry.ts";
import { harmless } from "../printable.ts";
import { say } from "../report.ts";
import { Census } from "./census.ts";
import type { IdReport } from "./ids.ts";
import type { TypeReport } from "./types.ts";

/** What is inspected. */
export interface Subject {
  readonly values: Pipeline<unknown, unknown>;
  readonly survey?: Effect.Effect<Survey, TailraceError, unknown>;
  /** It has only some events of each id, so gaps mean nothing. */
  readonly isSelection: boolean;
}

/** All that `inspect` found. The names are those of `--json`. */
export interface Inspection {
  /** Why the source could not be read to its end. */
  readonly stoppedBy: string | null;
  readonly facts: Record<string, Json>;
  readonly events: number;
  readonly persistenceIds: number;
  readonly eventsWithoutId: number;
  readonly timeSpan: { readonly first: string; readonly last: string } | null;
  readonly largestIds: ReadonlyArray<IdReport>;
  readonly types: ReadonlyArray<TypeReport>;
  readonly eventsOfUnlistedTypes: number;
  readonly faults: ReadonlyArray<Fault>;
}

/** It needs the source's layer, and the user's serializers. */
export function inspection(
  { values, survey, isSelection }: Subject,
): Effect.Effect<Inspection, TailraceError, unknown> {
  return Effect.gen(function* () {
    const census = new Census(yield* registry);
    const stoppedBy = yield* readInto(census, values);
    const { facts, faults }: Survey = survey && stoppedBy === null ? yield* survey : { facts: {}, faults: [] };
    // A read that stopped early may have missed what fills a gap.
    const gapsCount = !isSelection && stoppedBy === null;
    const own = [...census.ids.faults(), census.corrupt.fault, census.unknown.fault, census.damaged.fault]
      .filter(({ kind }) => (gapsCount || kind !== "holes") && !faults.some((fault) => fault.kind === kind));
    const { events, earliest, latest } = census;
    return {
      stoppedBy,
      facts: { ...facts, ...census.log },
      events,
      persistenceIds: census.ids.size,
      eventsWithoutId: census.withoutId,
      timeSpan: earliest > latest
        ? null
        : { first: new Date(earliest).toISOString(), last: new Date(latest).toISOString() },
      largestIds: census.ids.largest(),
      types: census.types.reports(),
      eventsOfUnlistedTypes: census.types.unlisted,
      faults: [...own, ...faults].filter(({ count }) => count > 0),
    };
  });
}

/** Gives the error of data that the source cannot get past, such as a cut gzip file, if events came before it. */
function readInto(
  census: Census,
  values: Pipeline<unknown, unknown>,
): Effect.Effect<string | null, TailraceError, unknown> {
  const { damaged } = census;
  const counted = withStep(values, {
    name: "inspect",
    shape: "one",
    payloads: "own",
    single: true,
    onError: "fail",
    open: ({ decodePayload }) => ({ apply: (value) => (census.add(value, decodePayload), DROP) }),
  });
  // Sources and steps tell of a skipped row only in a warning. A step names its first few, and counts the rest.
  let namedBySteps = 0;
  const logger = Logger.make(({ message }) => {
    const [text] = [message].flat().map(messageOf).join(" ").split("\n  ");
    const [, byStep, row] = /^Skipped(:?) (.*)/s.exec(text) ?? [];
    if (byStep) namedBySteps++;
    if (row !== undefined) damaged.add(() => row);
    else if (!text.startsWith("Events of two writers")) say(harmless(text), "warning");
  });
  return run(to(Sink.make({ name: "nowhere", write: () => {} }))(counted), { onError: "skip" }).pipe(
    Effect.map(({ skipped }) => (damaged.count += skipped - namedBySteps, null)),
    Effect.catch((error) =>
      error.kind === "data" && census.events > 0 ? Effect.succeed(error.message) : Effect.fail(error)
    ),
    Effect.provide(Logger.layer([logger])),
  );
}
