import * as Effect from "effect/Effect";
import type * as Layer from "effect/Layer";
import { type TailraceError, usageError } from "../../core/errors.ts";
import { merge, type Pipeline } from "../../dsl/mod.ts";
import { nodeOf } from "../../dsl/pipeline.ts";
import { nodesOf, planOf } from "../../dsl/plan.ts";
import type { RunSummary } from "../../runners/summary.ts";
import { awaited, type Database, type Work } from "../../sql/database.ts";
import { lacksColumn, lacksField } from "../../sql/failures.ts";
import { load } from "../../sql/load.ts";
import type { Shape } from "../../sql/shape.ts";
import { openSpool } from "../../sql/spool.ts";
import { runQuery } from "../../sql/statement.ts";
import { parseQuery, sameName, type Syntax } from "../../sql/syntax.ts";
import { withLayer } from "../urls.ts";
import { envelopeOf, shapeOf } from "./envelopes.ts";
import { narrowedReads } from "./narrow.ts";
import { columnPathsIn, namesAllItUses, pathsIn, selectionOf, spreadsFields, TABLE } from "./needs.ts";
import { project, projectionOf } from "./projection.ts";

type Events = Pipeline<unknown, unknown>;

export interface Question {
  readonly url: string;
  /** All that the URL names. */
  readonly events: Events;
  readonly text: string;
  readonly serializers?: ReadonlyArray<Layer.Layer<never, TailraceError>>;
  readonly onError?: "fail" | "skip";
}

/** A SELECT of the result, and the run that read the events for it. */
export interface Answer {
  readonly select: string;
  readonly summary: RunSummary;
}

/** Loads as little of a source as a query needs, and runs the query. */
export const answer: (database: Database, question: Question) => Work<Answer> = Effect.fnUntraced(
  function* (database, { url, events, text, serializers = [], onError }) {
    const syntax = yield* parseQuery(database, text);
    const paths = pathsIn(syntax);
    const [{ source }] = nodesOf(planOf(nodeOf(events)), "source");
    if (source.shared) return yield* usageError("A query would move the offsets of the group", "Leave out group=");
    const envelope = envelopeOf(source.name);

    const answerFrom = Effect.fnUntraced(function* (pipeline: Events) {
      const shape = shapeOf(envelope);
      const spool = yield* openSpool(database, shape);
      const provided = serializers.reduce(withLayer, pipeline) as Pipeline<unknown>;
      const summary = yield* load(provided, spool, { onError });
      if (summary.written === 0) assumeFields(shape, syntax, envelope?.payload);
      const tables = { [TABLE]: yield* spool.select(new Set(paths.flat())) };
      return { select: yield* runQuery(database, { text, syntax, tables }), summary };
    });

    if (envelope === undefined) return yield* answerFrom(events);
    const selection = selectionOf(syntax);
    const narrowed = selection && (yield* awaited(() => narrowedReads(url, selection)));
    const projection = namesAllItUses(syntax) ? projectionOf(envelope, paths) : undefined;
    const reads = (narrowed ?? [events]).map((read) =>
      projection ? project(read, projection, onError === "skip") : read
    );
    const first = answerFrom(reads.length === 1 ? reads[0] : merge(...reads));
    if (narrowed === undefined && !projection?.fields?.length) return yield* first;

    // The field may be spelled in another case, or be in other events. If not, the error must list those that exist.
    const lacks = (error: TailraceError): boolean => lacksField(error) || (spreadsFields(syntax) && lacksColumn(error));
    return yield* Effect.catchIf(first, lacks, () =>
      Effect.andThen(
        Effect.logWarning("The query names a field that was not found, so all events are read in full to look for it"),
        answerFrom(events),
      ));
  },
);

/** With no event to show which fields exist, those that the query names are NULL. */
function assumeFields(row: Shape, syntax: Syntax | undefined, payload: string | undefined): void {
  for (const path of columnPathsIn(syntax)) {
    const start = payload === undefined ? 0 : path.findIndex((part) => sameName(part, payload));
    if (start < 0) continue;
    let place = row;
    for (const part of path.slice(start)) {
      place.take({});
      place = place.field([...place.fields.keys()].find((name) => sameName(name, part)) ?? part);
    }
  }
}
