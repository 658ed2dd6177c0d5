// Chunks as text. Structured cloning would strip a BigDecimal of its class, and copy a whole page for each event.
import { asTailraceError, usageError } from "../../core/errors.ts";
import { isEnvelope, type JournalEvent, placeOf } from "../../core/event.ts";
import type { Plan, PlanNode } from "../../dsl/plan.ts";
import type { Chunk, Provenance } from "../task/consumer.ts";
import { decodeValues, encodeValues } from "./columns.ts";

export interface Parcel extends Provenance {
  readonly values: string;
  readonly origins?: string;
}

/** How much of the values' origins the receiver needs: none, what an error says, or what a dead letter keeps. */
export type OriginDetail = "none" | "place" | "whole";

const isEvent = (value: unknown): boolean => typeof value === "object" && value !== null && isEnvelope(value);

/** Whether an event can take the place of its origin in an error or a dead letter. */
function standsFor(event: unknown, origin: unknown): boolean {
  if (event === origin || !isEvent(origin)) return true;
  const [a, b] = [event, origin] as JournalEvent[];
  return a.raw === b.raw && a.persistenceId === b.persistenceId && a.sequenceNr === b.sequenceNr && a.tags === b.tags;
}

/** Whose event this is, if it is one: the events of one entity must keep their order. */
export function entityOf(value: unknown): string | undefined {
  const { persistenceId, emitterAggregateId, emitterId } = (value ?? {}) as Record<string, unknown>;
  const entity = persistenceId ?? emitterAggregateId ?? emitterId;
  return typeof entity === "string" ? entity : undefined;
}

/** What the node that gets a chunk needs of its origins. */
export function detailFor(node: PlanNode, plan: Plan): OriginDetail {
  if (node.kind === "sink") return "none";
  return plan.nodes.some((other) => other.kind === "step" && other.onError.deadLetters) ? "whole" : "place";
}

export function pack({ values, origins, split, lane }: Chunk, detail: OriginDetail): Parcel {
  const needed = detail === "none" ? [] : values.map((value, index) => {
    const origin = origins[index];
    if (origin === undefined || (isEvent(value) && standsFor(value, origin))) return null;
    if (detail === "whole" && isEvent(origin)) return origin;
    const { persistenceId, logId, sequenceNr } = placeOf(origin);
    if (sequenceNr === undefined) return null;
    return logId === undefined
      ? { persistenceId, sequenceNr }
      : { localLogId: logId, localSequenceNr: sequenceNr, emitterId: entityOf(origin) };
  });
  try {
    return {
      values: encodeValues(values),
      origins: needed.some(Boolean) ? encodeValues(needed) : undefined,
      split,
      lane,
    };
  } catch (thrown) {
    const { problem, hint } = asTailraceError(thrown);
    throw usageError(problem.replace("A key or state", "A value that goes to another thread or task"), hint);
  }
}

export function unpack({ split, lane, ...parcel }: Parcel): Chunk {
  const values = decodeValues(parcel.values);
  if (parcel.origins === undefined) return { values, origins: values, split, lane };
  const origins = decodeValues(parcel.origins).map((origin, index) => origin ?? values[index]);
  return { values, origins, split, lane };
}
