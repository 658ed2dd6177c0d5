import { encodeMessage, Message } from "../protobuf.ts";

/** For each log id, a sequence number of that log. A missing id counts as 0. */
export type VectorTime = Readonly<Record<string, number>>;

/** Whether `other` covers all of `time`. */
export function isBefore(time: VectorTime, other: VectorTime): boolean {
  return Object.keys(time).every((id) => time[id] <= (Object.hasOwn(other, id) ? other[id] : 0));
}

export function merged(times: Iterable<VectorTime>): VectorTime {
  const highest = new Map<string, number>();
  for (const time of times) {
    for (const id of Object.keys(time)) highest.set(id, Math.max(highest.get(id) ?? 0, time[id]));
  }
  return Object.fromEntries(highest);
}

export function encodeVector(time: VectorTime): Uint8Array {
  return encodeMessage(Object.entries(time).map(([id, number]) => [1, encodeMessage([[1, id], [2, number]])]));
}

export function decodeVector(bytes: Uint8Array): VectorTime {
  return Object.fromEntries(
    new Message("vector time", bytes).messages(1).map((entry) => [entry.text(1), entry.int64(2)]),
  );
}
