import assert from "node:assert/strict";
import * as Kafka from "tailrace/kafka";
import { decodeJournalRecord } from "../../../../connectors/kafka/formats/journal.ts";
import { checkOffsets } from "../../../../connectors/kafka/sink/journal_places.ts";
import { kafkaTest, uniqueName } from "../../../services/mod.ts";
import { failureOf, range } from "../../../support/pipelines.ts";
import { event, read, withAdmin, write } from "./support.ts";
import { test } from "node:test";

const numbersIn = async (brokers, topic) =>
  (await read(brokers, Kafka.records({ topics: [topic], value: decodeJournalRecord })))
    .map(({ offset, value }) => [offset, value.sequenceNr]);

kafkaTest("each event lands at its offset, once, in a topic that keeps it", async ({ brokers }) => {
  const name = uniqueName();
  const events = range(30).map((n) => event(`${name}|é`, n + 1, "x".repeat(100_000)));
  await write(brokers, events.slice(0, 20), Kafka.journal());
  await write(brokers, events.slice(5), Kafka.journal());
  assert.deepEqual(await numbersIn(brokers, `${name}__`), range(30).map((n) => [n, n + 1]));

  const configNames = ["cleanup.policy", "retention.bytes", "retention.ms"];
  const asked = { resources: [{ type: 2, name: `${name}__`, configNames }] };
  const [{ configEntries }] = (await withAdmin(brokers, (admin) => admin.describeConfigs(asked))).resources;
  assert.deepEqual(configEntries.map(({ configValue }) => configValue).sort(), ["-1", "-1", "delete"]);
});

kafkaTest("an event that cannot be placed is refused, and nothing is appended", async ({ brokers, topic }) => {
  const name = uniqueName(), id = `${name}_a`;
  await write(brokers, [event(id, 1), event(id, 2)], Kafka.journal());
  const foreign = await topic(1);
  await write(brokers, [{ a: 1 }], Kafka.topic({ topic: foreign, guarantee: "at-least-once" }));
  const cases = [
    [[event(`${name}-late`, 4)], /starts at sequence number 4/],
    [[event(id, 3), event(id, 5)], /no event between the sequence numbers 3 and 5/],
    [[event(id, 2, "other"), event(id, 3)], /different event.*sequence number 2/s],
    [[event(id, 3), event(id, 3, "other")], /Two different events/],
    [[event(`${name}|a`, 3)], /belongs to the id/],
    [[event(`${name}|b`, 1), event(`${name}/b`, 1)], /belongs to the id/],
    [[event(`${name}.a`, 1)], /takes "\." and "_" for the same/],
    [[event("x".repeat(250), 1)], /over 249 characters/],
    [[event(id, 3, "x".repeat(2 << 20))], /too large.*sequence number 3/s],
    [[event(id, 0)], /sequenceNr must be/],
    [[event(foreign, 1)], /holds something else/],
    [[event(await topic(1, { "cleanup.policy": "compact" }), 1)], /is compacted/],
  ];
  for (const [events, message] of cases) await assert.rejects(write(brokers, events, Kafka.journal()), message);
  assert.deepEqual(await numbersIn(brokers, id), [[0, 1], [1, 2]]);
  assert.ok(!(await withAdmin(brokers, (admin) => admin.listTopics())).includes(`${name}-late`));
});

test("a batch that lands elsewhere is reported as the work of a second writer", async () => {
  const error = await failureOf(checkOffsets([{ topic: "a", offset: 7, records: [{ origin: event("a", 6) }] }]));
  assert.match(error.message, /Another writer.*offset 7 instead of 5/);
});
