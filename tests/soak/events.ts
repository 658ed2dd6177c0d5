// The content of every event follows from its place, so the verdict needs only how many were written.
import { Buffer } from "node:buffer";
import protobuf from "protobufjs";

export const MANIFEST = "soak.Moved";
export const JACKSON_JSON = 31;
const IDS_PER_LANE = 50;

export interface Movement {
  readonly id: string;
  readonly sequenceNr: number;
  readonly amount: number;
}

/** A lane is a sequence of events with ids of its own, such as one partition. No amount is 0. */
export function eventAt(lane: number, index: number): Movement {
  return {
    id: `account-${lane}-${index % IDS_PER_LANE}`,
    sequenceNr: Math.floor(index / IDS_PER_LANE) + 1,
    amount: 1 + (index * 7919 + lane * 104_729) % 9973,
  };
}

export const eventsBetween = (lane: number, start: number, end: number): Movement[] =>
  Array.from({ length: end - start }, (_, offset) => eventAt(lane, start + offset));

export const payloadOf = ({ amount }: Movement): Buffer => Buffer.from(JSON.stringify({ amount }));

// The plugin's format, apart from Tailrace's own codec.
const KafkaEvent = protobuf.parse(`syntax = "proto2";
  message Event { required string id = 1; required int64 sequenceNr = 2; required Payload data = 3; }
  message Payload { required int32 serializerId = 1; required bytes payload = 2; optional string manifest = 3; }
`).root.lookupType("Event");

export function toKafkaValue(event: Movement): Buffer {
  const data = { serializerId: JACKSON_JSON, payload: payloadOf(event), manifest: MANIFEST };
  return Buffer.from(KafkaEvent.encode({ ...event, data }).finish());
}

export function fromKafkaValue(value: Uint8Array): Movement {
  const { id, sequenceNr, data } = KafkaEvent.toObject(KafkaEvent.decode(value), { longs: Number });
  return { id, sequenceNr, amount: JSON.parse(Buffer.from(data.payload).toString()).amount };
}
