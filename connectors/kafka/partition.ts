/** Names one partition. */
export interface TopicPartition {
  readonly topic: string;
  readonly partition: number;
}

/** A partition as the cluster describes it. */
export interface PartitionInfo extends TopicPartition {
  /** The broker's node id, or -1 while there is none. */
  readonly leader: number;
  /** Differs after a topic was deleted and made again. Brokers before Kafka 3.1 give none. */
  readonly topicId: string | null;
}

/** A partition's name in splits and messages. */
export function partitionName({ topic, partition }: TopicPartition): string {
  return `${topic}/${partition}`;
}
