/** A comparison that Tailrace is held to. */
export interface Target {
  readonly job: string;
  /** The contender's name in that job. */
  readonly peer: string;
  readonly work: string;
  readonly beside: string;
  /** The least multiple of the peer's rate, on Deno. */
  readonly least: number;
}

/** The chart's rows. Their jobs are the ones that run by default. */
export const targets: ReadonlyArray<Target> = ([
  ["cassandra", "Spark's Cassandra connector", "Cassandra", "Spark with its connector", 2],
  ["cassandra", "Pekko Persistence Query", "Cassandra", "Pekko Persistence Query", 5],
  ["cassandra", "Bare cassandra-driver", "Cassandra", "bare cassandra-driver", 1.2],
  ["kafka", "Bare kafkajs", "Kafka, one thread", "bare kafkajs", 2],
  ["kafka", "Java consumer with Jackson", "Kafka, one thread", "a Java consumer with Jackson", 1.1],
  ["kafka_copies", "sum, one thread", "Kafka, --copies 2", "Tailrace on one thread", 1.5],
  ["steps", "Effect Stream", "Five pure steps in memory", "an Effect Stream", 1],
  ["postgres", "A transaction per event", "Exactly once into PostgreSQL", "a transaction per event", 10],
] as const).map(([job, peer, work, beside, least]) => ({ job, peer, work, beside, least }));
