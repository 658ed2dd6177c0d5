import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { encodeEvent } from "../../../connectors/kafka/formats/event.ts";
import { encodeJavaEvent } from "../../../connectors/kafka/formats/java_event.ts";
import { encodeJournalRecord } from "../../../connectors/kafka/formats/journal.ts";
import { encodeSnapshot } from "../../../connectors/kafka/formats/snapshot.ts";
import * as Kafka from "../../../connectors/kafka/mod.ts";
import { Pipeline } from "../../../mod.ts";
import { kafkaTest, uniqueName } from "../../services/mod.ts";
import { failureOf, withLogs } from "../../support/pipelines.ts";
import { append, stored } from "./plugin_support.ts";

const collect = (brokers, source, ...steps) =>
  Pipeline.collect(Pipeline.from(source).pipe(...steps, Pipeline.provide(Kafka.layer({ brokers }))));
const journalRecord = (id, sequenceNr, more) =>
  encodeJournalRecord({ persistenceId: id, sequenceNr, payload: stored(id, sequenceNr), ...more });
const eventsOf = ({ result }) => result.map(({ event }) => event).sort();

kafkaTest("both encodings are read from one topic, with one warning for its repeats", async ({ brokers }) => {
  const [a1, a2, b1] = [stored("a", 1), stored("a", 2), stored("b", 1)];
  const topic = await append(brokers, [encodeJavaEvent(a1), null, ...[b1, a2, a1, a1].map(encodeEvent)]);
  const source = Kafka.eventStream({ topics: { [topic]: 2 }, follow: false });
  const { result, logs } = await withLogs(collect(brokers, source));
  assert.deepEqual(result.map(({ event }) => event), ["a#1", "b#1", "a#2", "a#1", "a#1"]);
  assert.deepEqual([result[0].type, result[0].serializerId, result[0].partition], ["java.lang.String", 1, 1]);
  assert.equal(logs.length, 1);
  assert.match(logs[0], /"a" steps back from 2 to sequence number 1, at offset 4 .*Pipeline\.deduplicate/);
  assert.deepEqual(eventsOf(await withLogs(collect(brokers, source, Pipeline.deduplicate()))), ["a#1", "a#2", "b#1"]);
});

kafkaTest("a record in another format says which", async ({ brokers }) => {
  const cases = [
    [journalRecord("a", 1), /format=akka-journal .*Kafka\.journalTopics/],
    [encodeSnapshot({ ...stored("a", 1), timestamp: 1 }), /format=akka-snapshot/],
    ['{"a":1}', /format=json/],
    [Buffer.from("81a16101", "hex"), /format=msgpack/],
    [Buffer.from("000000002a0261", "hex"), /Confluent .* schema id 42/],
    ['{"events":[]}', /kafka-journal/, { "journal.action": '{"append":{}}' }],
    [encodeEvent(stored("a", 1)).subarray(0, -1), /cannot be read as akka-event: .*longer than its message/],
  ];
  await Promise.all(cases.map(async ([value, message, headers]) => {
    const topic = await append(brokers, [value], { headers });
    const error = await failureOf(collect(brokers, Kafka.eventStream({ topics: [topic], follow: false })));
    assert.match(error.message, message);
    assert.ok(error.message.includes(`offset 0 of topic "${topic}", partition 1`), error.message);
  }));
});

kafkaTest("journal and snapshot topics are chosen by name, id or pattern", async ({ brokers }) => {
  const base = uniqueName("id");
  const [a, b, topic] = [`${base}|x`, `${base}/x`, `${base}_x`];
  const journal = [journalRecord(a, 7, { deleted: true }), journalRecord(b, 1), journalRecord(a, 8, { timestamp: 5 })];
  const snapshots = [a, b].map((id) => encodeSnapshot({ ...stored(id, 8), timestamp: 6 }));
  await Promise.all([
    append(brokers, journal, { topic }),
    append(brokers, [encodeEvent(stored(a, 8))], { topic: `${base}-events` }),
    append(brokers, snapshots, { topic: `snapshot-${topic}` }),
  ]);
  const read = (source) => withLogs(collect(brokers, source));
  assert.deepEqual(eventsOf(await read(Kafka.journalTopics({ topics: [topic] }))), [`${b}#1`, `${a}#8`]);
  const { result: byId } = await read(Kafka.journalTopics({ persistenceIds: [a] }));
  assert.deepEqual(byId.map((e) => [e.persistenceId, e.sequenceNr, e.timestamp]), [[a, 8, 5]]);
  const matched = await read(Kafka.journalTopics({ pattern: new RegExp(base, "g") }));
  assert.deepEqual([eventsOf(matched), matched.logs.length], [[`${b}#1`, `${a}#8`], 2]);
  const { result: saved } = await read(Kafka.snapshots({ persistenceIds: [b] }));
  assert.deepEqual(saved.map((s) => [s.snapshot, s.sequenceNr, s.timestamp]), [[`${b}#8`, 8, 6]]);
  const none = await failureOf(collect(brokers, Kafka.journalTopics({ pattern: new RegExp(`${base}!`) })));
  assert.match(none.message, /No topic .* matches/);
});

kafkaTest("a pattern that is followed finds the topic of a new id", async ({ brokers }) => {
  const base = uniqueName("id");
  const start = (id) => append(brokers, [journalRecord(id, 1)], { topic: base + id });
  await start("a");
  let later;
  const source = Kafka.journalTopics({ pattern: new RegExp(`^${base}`), follow: true });
  const startAnother = Pipeline.map((event) => (later ??= start("b"), event));
  assert.deepEqual(eventsOf(await withLogs(collect(brokers, source, startAnother, Pipeline.take(2)))), ["a#1", "b#1"]);
  await later;
});
