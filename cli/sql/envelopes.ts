import { Shape } from "../../sql/shape.ts";

/** The columns of one kind of source. They exist even where no event has a value for them. */
export interface Envelope {
  readonly payload: string;
  /** A value of each column's kind, or `null` where only the data can tell. */
  readonly examples: Readonly<Record<string, unknown>>;
}

const PAYLOAD_INFO = { type: "", manifest: "", serializerId: 0 };

const JOURNAL: Envelope = {
  payload: "event",
  examples: {
    persistenceId: "",
    sequenceNr: 0,
    event: null,
    ...PAYLOAD_INFO,
    tags: [""],
    partition: 0,
    timestamp: 0,
    offset: null,
    writerUuid: "",
    eventManifest: "",
    metadata: null,
  },
};

const EVENTUATE: Envelope = {
  payload: "payload",
  examples: {
    localLogId: "",
    localSequenceNr: 0,
    payload: null,
    ...PAYLOAD_INFO,
    isStringManifest: true,
    emitterId: "",
    emitterAggregateId: "",
    customDestinationAggregateIds: [""],
    systemTimestamp: 0,
    vectorTimestamp: null,
    processId: "",
    persistOnEventSequenceNr: 0,
    deliveryId: "",
    persistOnEventId: { processId: "", sequenceNr: 0 },
  },
};

const KAFKA: Readonly<Record<string, Envelope>> = {
  "kafka.records": {
    payload: "value",
    examples: { topic: "", partition: 0, offset: 0, key: null, value: null, headers: null, timestamp: 0 },
  },
  "kafka.snapshots": {
    payload: "snapshot",
    examples: { persistenceId: "", sequenceNr: 0, snapshot: null, ...PAYLOAD_INFO, timestamp: 0 },
  },
};

/** The envelope of the source with this name. A file has none. */
export function envelopeOf(source: string): Envelope | undefined {
  if (source.startsWith("files.")) return undefined;
  return source.startsWith("eventuate.") ? EVENTUATE : KAFKA[source] ?? JOURNAL;
}

export function shapeOf(envelope: Envelope | undefined): Shape {
  const shape = new Shape();
  shape.take(envelope?.examples ?? {});
  return shape;
}
