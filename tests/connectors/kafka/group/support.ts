import assert from "node:assert/strict";
import * as Kafka from "../../../../connectors/kafka/mod.ts";
import { Pipeline, Sink } from "../../../../mod.ts";
import { withKafkajs } from "../../../services/kafka_fixtures.ts";
import { kafkaTest, uniqueName } from "../../../services/mod.ts";
import { range, sleep, withLogs } from "../../../support/pipelines.ts";

export const SESSION_MS = 3000;

export async function until(what, holds) {
  for (const deadline = Date.now() + 60_000; !await holds(); await sleep(50)) {
    assert.ok(Date.now() < deadline, `Waited in vain until ${what}`);
  }
}

export const idOf = ({ topic, partition, offset }) => `${topic}/${partition}@${offset}`;

export const sorted = (...lists) => lists.flat().sort();

/** Runs `body` with a new group, and stops the members that it leaves running. */
export async function withGroup(brokers, body, group = uniqueName("group")) {
  const members = [];
  const connected = (work) => withKafkajs(brokers, work);
  const withClient = (open, work) =>
    connected(async ({ client }) => {
      const opened = open(client);
      await opened.connect();
      return await work(opened).finally(() => opened.disconnect());
    });
  /** Sets the offset of partition 0 while the group is empty, as Kafka's own tool does. */
  const commitFromOutside = (topic, offset, metadata) =>
    connected(async ({ cluster }) => {
      await cluster.refreshMetadata();
      const coordinator = await cluster.findGroupCoordinator({ groupId: group });
      const topics = [{ topic, partitions: [{ partition: 0, offset, metadata }] }];
      await coordinator.offsetCommit({ groupId: group, groupGenerationId: -1, memberId: "", topics });
    });
  const admin = (work) => withClient((client) => client.admin(), work);
  const source = (topics, options) =>
    Pipeline.from(Kafka.records({ topics, group, sessionTimeoutMs: SESSION_MS, ...options }));
  const run = (job, { clientId, ...options } = {}) =>
    Pipeline.run(job.pipe(Pipeline.provide(Kafka.layer({ brokers, clientId }))), options);

  /** Writes `count` records to each of the partitions, and gives their ids. */
  const produce = (topic, partitions, count) =>
    withClient((client) => client.producer({ allowAutoTopicCreation: false }), async (producer) => {
      const messages = partitions.flatMap((partition) => range(count).map((n) => ({ partition, value: `${n}` })));
      return (await producer.send({ topic, messages })).flatMap(({ partition, baseOffset }) =>
        range(count).map((n) => idOf({ topic, partition, offset: Number(baseOffset) + n }))
      );
    });

  /** Starts a member whose sink awaits `before` and then takes the values. */
  const start = (topics, { before, clientId, input, ...options } = {}) => {
    const stopping = new AbortController();
    const member = { seen: [], writes: 0 };
    const write = async (values) => {
      member.writes++;
      await before?.(values);
      member.seen.push(...values.map(idOf));
    };
    const pipeline = input ? Pipeline.from(input) : source(topics, { follow: true, ...options });
    const job = pipeline.pipe(Pipeline.to(Sink.make({ name: "member", write })));
    member.outcome = withLogs(run(job, { clientId, stop: stopping.signal }));
    member.outcome.catch(() => {});
    member.stop = () => (stopping.abort(), member.outcome);
    members.push(member);
    return member;
  };

  const describe = async () => (await admin((admin) => admin.describeGroups([group]))).groups[0];
  const stableWith = (count) =>
    until(`the group has ${count} members`, async () => {
      const { state, members } = await describe();
      return state === "Stable" && members.length === count;
    });
  const committed = async (topic) => {
    const [{ partitions }] = await admin((admin) => admin.fetchOffsets({ groupId: group, topics: [topic] }));
    return partitions.sort((a, b) => a.partition - b.partition).map(({ offset }) => Number(offset));
  };
  /** What a bounded member reads now. */
  const rest = async (topics, options) => {
    const member = start(topics, { follow: false, ...options });
    await member.outcome;
    return sorted(member.seen);
  };

  try {
    await body({
      group,
      connected,
      admin,
      commitFromOutside,
      source,
      run,
      produce,
      start,
      describe,
      stableWith,
      committed,
      rest,
    });
  } finally {
    await Promise.allSettled(members.map((member) => member.stop()));
  }
}

/** A test with a new group on the shared broker. */
export const groupTest = (name, body) =>
  kafkaTest(name, (kafka) => withGroup(kafka.brokers, (group) => body({ ...kafka, ...group })));
