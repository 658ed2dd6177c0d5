import { Buffer } from "node:buffer";
import kafkajs from "kafkajs";
import type { TopicPartition } from "../partition.ts";
import { byTopic } from "./coordinator.ts";

const { MemberAssignment, MemberMetadata } = kafkajs.AssignerProtocol;

/** Later versions only add fields, so every client reads this one, and this one's reader reads them all. */
const LAYOUT = { version: 0, userData: Buffer.alloc(0) };

/** The topics that each member reads, by member id. */
export type Subscriptions = ReadonlyMap<string, ReadonlyArray<string>>;
/** The number of partitions of each topic. */
export type PartitionCounts = ReadonlyMap<string, number>;

/** Gives the owner of one partition. `members` is sorted, and at least one of them `reads` the topic. */
type Strategy = (
  members: ReadonlyArray<string>,
) => (reads: (member: string) => boolean, partition: number, count: number) => string;

/** Under the Java client's names, in order of preference. */
const STRATEGIES = {
  range: (members) => (reads, partition, count) => {
    const readers = members.filter(reads);
    const share = Math.floor(count / readers.length);
    const withOneMore = count % readers.length;
    const inLargerShares = partition < withOneMore * (share + 1);
    return readers[Math.floor(inLargerShares ? partition / (share + 1) : (partition - withOneMore) / share)];
  },
  roundrobin: (members) => {
    let turn = 0;
    return (reads) => {
      while (!reads(members[turn % members.length])) turn++;
      return members[turn++ % members.length];
    };
  },
} satisfies Record<string, Strategy>;

/** The name of a way to share out partitions. */
export type Protocol = keyof typeof STRATEGIES;

/** Shares out the partitions. Every member is in the result, with or without any. */
export function assign(
  protocol: Protocol,
  subscriptions: Subscriptions,
  counts: PartitionCounts,
): Map<string, TopicPartition[]> {
  const members = [...subscriptions.keys()].sort();
  const shares = new Map(members.map((member) => [member, [] as TopicPartition[]]));
  const ownerOf = STRATEGIES[protocol](members);
  for (const topic of topicsOf(subscriptions)) {
    const reads = (member: string): boolean => subscriptions.get(member)!.includes(topic);
    const count = counts.get(topic) ?? 0;
    for (let partition = 0; partition < count; partition++) {
      shares.get(ownerOf(reads, partition, count))!.push({ topic, partition });
    }
  }
  return shares;
}

/** The topics that any member reads, sorted. */
export function topicsOf(subscriptions: Subscriptions): string[] {
  return [...new Set([...subscriptions.values()].flat())].sort();
}

/** What a member offers when it joins. */
export function offeredProtocols(topics: ReadonlyArray<string>): { name: string; metadata: Buffer }[] {
  const metadata = MemberMetadata.encode({ ...LAYOUT, topics: [...topics] });
  return Object.keys(STRATEGIES).map((name) => ({ name, metadata }));
}

export function decodeSubscription(bytes: Buffer): string[] {
  return MemberMetadata.decode(bytes)?.topics ?? [];
}

export function encodeShare(share: ReadonlyArray<TopicPartition>): Buffer {
  const entries = byTopic(share).map(({ topic, partitions }) => [topic, partitions.map((one) => one.partition)]);
  return MemberAssignment.encode({ ...LAYOUT, assignment: Object.fromEntries(entries) });
}

export function decodeShare(bytes: Buffer): TopicPartition[] {
  return Object.entries(MemberAssignment.decode(bytes)?.assignment ?? {})
    .flatMap(([topic, partitions]) => partitions.map((partition) => ({ topic, partition })));
}
