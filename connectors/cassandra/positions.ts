import { Buffer } from "node:buffer";
import { type ConnectorWording, onlyToStart, type PositionWording } from "../../core/positions.ts";
import type { Cursors } from "./tags/scan.ts";
import { timeOf } from "./timeuuid.ts";

const AT_THE_START = { text: "at the start" };
const inTokenOrder = onlyToStart(
  "it reads in the order of Cassandra's tokens",
  "Use tailrace checkpoints reset to read everything again",
);

const eventTable: PositionWording<object> = {
  describe: ({ spec, position }) => ({
    text: position === undefined ? "not begun" : "under way",
    fields: { round: "range" in spec ? 1 : 2 },
  }),
  parse: inTokenOrder,
  isScan: true,
};

const byId: PositionWording<null, { highest: number }, { fromSequenceNr?: number }> = {
  describe({ position, identity }) {
    const nextSequenceNr = Math.max((position?.highest ?? 0) + 1, identity.fromSequenceNr ?? 1);
    return { text: `next sequence number ${nextSequenceNr}`, fields: { nextSequenceNr } };
  },
  parse: onlyToStart(
    "its position is the key of a stored row",
    "Use tailrace checkpoints reset, and give the source fromSequenceNr",
  ),
};

const byTag: PositionWording<null, { first: number; cursors: Cursors }> = {
  describe({ position }) {
    const reached = Object.values(position?.cursors ?? {})
      .map((cursor) => timeOf(Buffer.from(cursor![1].replaceAll("-", ""), "hex")));
    const ms = reached.length > 0 ? Math.max(...reached) : position?.first;
    if (!ms) return AT_THE_START;
    const time = new Date(ms).toISOString();
    return { text: `read up to ${time}`, fields: { time } };
  },
  parse: onlyToStart(
    "it remembers what it has delivered of each id, and would go back for the events that a move left out",
    "Use tailrace checkpoints reset, and give the source from=TIME",
  ),
};

const snapshots: PositionWording<null, { id: string; sequenceNr: number }> = {
  describe: ({ position }) =>
    position === undefined ? AT_THE_START : {
      text: `after ${JSON.stringify(position.id)}, sequence number ${position.sequenceNr}`,
      fields: { persistenceId: position.id, sequenceNr: position.sequenceNr },
    },
  parse: inTokenOrder,
};

const persistenceIds: PositionWording<null, { table: string; after: string[] }> = {
  describe: ({ position }) =>
    position === undefined ? AT_THE_START : {
      text: `in the table ${position.table}, after ${JSON.stringify(position.after[0])}`,
      fields: { table: position.table, persistenceId: position.after[0] },
    },
  parse: inTokenOrder,
};

export const wording: ConnectorWording = {
  sources: {
    "cassandra.eventTable": eventTable,
    "cassandra.eventsByPersistenceId": byId,
    "cassandra.eventsByTag": byTag,
    "cassandra.snapshots": snapshots,
    "cassandra.persistenceIds": persistenceIds,
  },
};
