import { usageError } from "../../core/errors.ts";
import { type ConnectorWording, type Described, numberIn, type PositionWording } from "../../core/positions.ts";
import type { Position, Selection } from "./pages.ts";

/** A row is an event's `ordering`. */
function describeWindow(position: Position | undefined): Described {
  if (position === undefined) return { text: "at the start" };
  const { after, upTo, last } = position;
  if (last === null) return { text: `next row ${after + 1}`, fields: { nextRow: after + 1 } };
  const [persistenceId, sequenceNr] = last;
  return {
    text: `in rows ${after + 1} to ${upTo}, after ${JSON.stringify(persistenceId)}, sequence number ${sequenceNr}`,
    fields: { firstRow: after + 1, lastRow: upTo, persistenceId, sequenceNr },
  };
}

function lastRowOf(position: Position | undefined): number {
  if (position !== undefined) return position.upTo;
  throw usageError(
    "The checkpoint does not say how long the journal is, so this source can only be set to start",
    "Let the run read a first batch, then set it",
  );
}

const byRow: PositionWording<unknown, Position> = {
  describe: ({ position }) => describeWindow(position),
  parse(typed, { position }) {
    const upTo = lastRowOf(position);
    return { after: numberIn(typed, "row", 1, upTo + 1) - 1, upTo, last: null };
  },
};

const bySequenceNr: PositionWording<unknown, Position, Selection> = {
  describe({ position }) {
    if (typeof position?.last?.[1] !== "number") return describeWindow(position);
    const nextSequenceNr = position.last[1] + 1;
    return { text: `next sequence number ${nextSequenceNr}`, fields: { nextSequenceNr } };
  },
  parse(typed, { position, identity: { persistenceId, fromSequenceNr = 1, toSequenceNr = Infinity } }) {
    const next = numberIn(typed, "sequence", fromSequenceNr, toSequenceNr + 1);
    return { after: 0, upTo: lastRowOf(position), last: [persistenceId!, next - 1] };
  },
  caveat: "With follow, an event that was written since the run last looked comes even if its number is lower",
};

export const wording: ConnectorWording = {
  sources: { "sqlite.eventTable": byRow, "sqlite.eventsByTag": byRow, "sqlite.eventsByPersistenceId": bySequenceNr },
};
