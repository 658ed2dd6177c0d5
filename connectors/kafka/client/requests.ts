// Written here because kafkajs's versions know no topic ids or leader epochs, and throw for one partition's error.
import { TailraceError } from "../../../core/errors.ts";
import type { PartitionInfo, TopicPartition } from "../partition.ts";
import type { Endpoint } from "../settings.ts";
import type { Link } from "./driver.ts";
import { RequestWriter, ResponseReader } from "./wire.ts";

/** The error codes that are treated apart. */
export const codes = { outOfRange: 1, unknownTopic: 3, noLeader: 5, invalidTopic: 17, topicForbidden: 29 } as const;

/** A partition and its leader's term, by which a former leader knows to refuse a fetch. */
export interface LedPartition extends PartitionInfo {
  readonly leaderEpoch: number;
}

export interface TopicMetadata {
  readonly name: string;
  readonly error: number;
  readonly internal: boolean;
  readonly partitions: ReadonlyArray<LedPartition>;
}

export interface Metadata {
  readonly nodes: ReadonlyMap<number, Endpoint>;
  /** The node that passes requests on to the controller. */
  readonly controller: number;
  readonly topics: ReadonlyArray<TopicMetadata>;
}

export interface FetchRequest {
  /** The broker fills its answer in this order. `epoch` is that of the record before `offset`. */
  readonly partitions: ReadonlyArray<LedPartition & { readonly offset: number; readonly epoch?: number }>;
  readonly waitMs: number;
  readonly maxBytes: number;
  readonly maxPartitionBytes: number;
}

export interface AbortedTransaction {
  readonly producerId: number;
  readonly firstOffset: number;
}

export interface Fetched extends TopicPartition {
  readonly error: number;
  readonly stableOffset: number;
  readonly aborted: ReadonlyArray<AbortedTransaction>;
  /** Record batches, of which the last may be cut off. */
  readonly bytes: Uint8Array;
  /** Set, in place of records, if the log does not fit the offset and epoch: where the last epoch that fits ends. */
  divergesAt?: number;
}

export interface ListedOffset extends TopicPartition {
  readonly error: number;
  readonly offset: number;
}

const FETCH = { apiKey: 1, apiName: "Fetch" };
const LIST_OFFSETS = { apiKey: 2, apiName: "ListOffsets" };
const METADATA = { apiKey: 3, apiName: "Metadata" };
const FETCH_BY_NAME = 10;
const FETCH_BY_ID = 13;
const DIVERGING_EPOCH_TAG = 0;
const CONSUMER = -1;
const NO_ID = "0".repeat(32);

/** Describes these topics, or all. It creates none. */
export function requestMetadata(link: Link, names: ReadonlyArray<string> | null): Promise<Metadata> {
  if (link.newestVersion(FETCH.apiKey) < FETCH_BY_NAME) {
    throw new TailraceError({ kind: "failed", problem: "The broker is older than Kafka 2.1", hint: "Upgrade it" });
  }
  const withIds = link.newestVersion(FETCH.apiKey) >= FETCH_BY_ID;
  const out = new RequestWriter(withIds);
  out.structures(names, (name) => (withIds ? out.uuid(NO_ID) : out).string(name)).int8(0);
  if (withIds) out.int8(0).int8(0); // No lists of rights.
  return link.send({ ...METADATA, apiVersion: withIds ? 10 : 7, body: out.finish() }, (bytes) => {
    const answer = new ResponseReader(bytes, withIds);
    const throttleMs = answer.int32();
    const nodes = new Map(answer.structures(() => {
      const node = [answer.int32(), { host: answer.string(), port: answer.int32() }] as const;
      answer.string(); // The rack.
      return node;
    }));
    answer.string(); // The cluster's id.
    const controller = answer.int32();
    return { throttleMs, nodes, controller, topics: answer.structures(() => readTopic(answer, withIds)) };
  });
}

function readTopic(answer: ResponseReader, withIds: boolean): TopicMetadata {
  const error = answer.int16();
  const name = answer.string();
  const id = withIds ? answer.uuid() : NO_ID;
  const internal = answer.int8() !== 0;
  const partitions = answer.structures((): LedPartition => {
    answer.int16(); // An error, which shows as a leader of -1 where it matters.
    const [partition, leader, leaderEpoch] = [answer.int32(), answer.int32(), answer.int32()];
    for (let replicaLists = 3; replicaLists > 0; replicaLists--) answer.skipInt32s();
    return { topic: name, partition, leader, leaderEpoch, topicId: id === NO_ID ? null : id };
  });
  if (withIds) answer.int32(); // The rights.
  return { name, error, internal, partitions: partitions.sort((a, b) => a.partition - b.partition) };
}

/** Finds offsets by a time, or by -1 for the end and -2 for the start. */
export async function requestOffsets(
  link: Link,
  partitions: ReadonlyArray<TopicPartition>,
  time: number,
  committed: boolean,
): Promise<ReadonlyArray<ListedOffset>> {
  const out = new RequestWriter(false).int32(CONSUMER).int8(Number(committed));
  out.structures(
    [...Map.groupBy(partitions, ({ topic }) => topic)],
    ([topic, own]) => out.string(topic).structures(own, ({ partition }) => out.int32(partition).int64(time)),
  );
  const { topics } = await link.send({ ...LIST_OFFSETS, apiVersion: 3, body: out.finish() }, (bytes) => {
    const answer = new ResponseReader(bytes, false);
    const throttleMs = answer.int32();
    const topics = answer.structures(() => {
      const topic = answer.string();
      return answer.structures(() => {
        const [partition, error, _time, offset] = [answer.int32(), answer.int16(), answer.int64(), answer.int64()];
        return { topic, partition, error, offset };
      });
    });
    return { throttleMs, topics };
  });
  return topics.flat();
}

/** Fetches committed records. Topics go by id where they can, so that one made anew is never taken for the old. */
export async function requestRecords(link: Link, request: FetchRequest): Promise<ReadonlyArray<Fetched>> {
  const { partitions } = request;
  const byId = link.newestVersion(FETCH.apiKey) >= FETCH_BY_ID && partitions.every(({ topicId }) => topicId !== null);
  const out = new RequestWriter(byId).int32(CONSUMER).int32(request.waitMs).int32(1).int32(request.maxBytes);
  out.int8(1).int32(0).int32(-1); // Committed records, and no fetch session.
  const runs = runsOfOneTopic(partitions);
  out.structures(runs, (run) => {
    if (byId) out.uuid(run[0].topicId!);
    else out.string(run[0].topic);
    out.structures(run, ({ partition, leaderEpoch, offset, epoch = -1 }) => {
      out.int32(partition).int32(leaderEpoch).int64(offset);
      if (byId) out.int32(epoch);
      out.int64(-1).int32(request.maxPartitionBytes);
    });
  });
  out.structures([], () => {}); // Topics to forget.
  if (byId) out.string(""); // The rack.

  const names = new Map(runs.map(([{ topicId, topic }]) => [topicId, topic]));
  const apiVersion = byId ? FETCH_BY_ID : FETCH_BY_NAME;
  const { error, topics } = await link.send({ ...FETCH, apiVersion, body: out.finish() }, (bytes) => {
    const answer = new ResponseReader(bytes, byId);
    const [throttleMs, error, _session] = [answer.int32(), answer.int16(), answer.int32()];
    const topics = answer.structures(() => {
      const topic = byId ? names.get(answer.uuid())! : answer.string();
      return answer.structures(() => readFetched(answer, topic, byId), (fetched, tag) => {
        if (tag !== DIVERGING_EPOCH_TAG) return;
        const [_epoch, end] = [answer.int32(), answer.int64()];
        if (end >= 0) fetched.divergesAt = end;
      });
    });
    return { throttleMs, error, topics };
  });
  if (error === 0) return topics.flat();
  const nothing = { error, stableOffset: -1, aborted: [], bytes: new Uint8Array() };
  return partitions.map(({ topic, partition }) => ({ topic, partition, ...nothing }));
}

function readFetched(answer: ResponseReader, topic: string, byId: boolean): Fetched {
  const [partition, error] = [answer.int32(), answer.int16()];
  const [_highWatermark, stableOffset, _start] = [answer.int64(), answer.int64(), answer.int64()];
  const aborted = answer.structures(() => ({ producerId: answer.int64(), firstOffset: answer.int64() }));
  if (byId) answer.int32(); // A replica to prefer.
  return { topic, partition, error, stableOffset, aborted, bytes: answer.bytes() };
}

function runsOfOneTopic<A extends PartitionInfo>(partitions: ReadonlyArray<A>): A[][] {
  const runs: A[][] = [];
  for (const partition of partitions) {
    const [last] = runs.at(-1) ?? [];
    if (last?.topic === partition.topic && last.topicId === partition.topicId) runs.at(-1)!.push(partition);
    else runs.push([partition]);
  }
  return runs;
}
