import { type ConnectorWording, numberIn, type PositionWording } from "../../core/positions.ts";
import type { PartitionPosition, PartitionRange } from "./reading/contract.ts";

const partitions: PositionWording<PartitionRange, PartitionPosition> = {
  describe({ spec: { topic, partition, start, end }, position }) {
    const nextOffset = position?.offset ?? start;
    const limit = typeof end === "number" ? `, ends before ${end}` : "";
    return {
      text: `topic ${topic}, partition ${partition}, next offset ${nextOffset}${limit}`,
      fields: { topic, partition, nextOffset, endOffset: end ?? undefined },
    };
  },
  parse: (typed, { spec }) => ({ offset: numberIn(typed, "offset", 0, spec.end ?? undefined) }),
  caveat: "The offset is checked against the topic when the run starts, and then falls under outOfRange",
};

export const wording: ConnectorWording = {
  sources: {
    "kafka.records": partitions,
    "kafka.eventStream": partitions,
    "kafka.journalTopics": partitions,
    "kafka.snapshots": partitions,
  },
};
