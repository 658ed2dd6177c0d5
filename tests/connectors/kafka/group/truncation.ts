import assert from "node:assert/strict";
import { statSync, truncateSync } from "node:fs";
import { join } from "node:path";
import * as Kafka from "../../../../connectors/kafka/mod.ts";
import { memoryCheckpoints, Pipeline, Sink } from "../../../../mod.ts";
import { createTopic } from "../../../services/kafka_fixtures.ts";
import { uniqueName } from "../../../services/mod.ts";
import { withLogs } from "../../../support/pipelines.ts";
import { until, withGroup } from "./support.ts";

const BROKER_RESOURCE = 4;

/**
 * Reads six records from the only live broker, with checkpoints and in a group. `cut` takes the last three from the
 * broker's disk while it is down, as a power cut can. `check` lets the log grow past the saved offsets, and resumes.
 */
export async function stageTruncation(broker) {
  const brokers = [broker.address];
  const topic = await createTopic(brokers);
  const [store, group] = [memoryCheckpoints(), uniqueName("group")];
  const inGroup = (body) => withGroup(brokers, body, group);

  async function readUpTo(last, options) {
    const [stop, seen] = [new AbortController(), []];
    const write = (records) => {
      seen.push(...records.map(({ offset }) => offset));
      if (seen.includes(last)) stop.abort();
    };
    const job = Pipeline.from(Kafka.records({ topics: [topic], follow: true, ...options })).pipe(
      Pipeline.to(Sink.make({ name: "seen", write })),
      Pipeline.provide(Kafka.layer({ brokers })),
      Pipeline.provide(store),
    );
    const { logs } = await withLogs(Pipeline.run(job, { name: topic, stop: stop.signal }));
    return { seen, logs };
  }

  let segment, size;
  await inGroup(async (t) => {
    const resources = [{ type: BROKER_RESOURCE, name: `${broker.id}`, configNames: ["log.dirs"] }];
    const [{ configEntries }] = (await t.admin((admin) => admin.describeConfigs({ resources }))).resources;
    segment = join(configEntries[0].configValue, `${topic}-0`, `${"0".repeat(20)}.log`);
    await t.produce(topic, [0], 3);
    size = statSync(segment).size;
    await t.produce(topic, [0], 3);
    await Promise.all([readUpTo(5), t.rest([topic])]);
  });

  return {
    cut: () => truncateSync(segment, size),
    check: () =>
      inGroup(async (t) => {
        await until("the topic takes records", () => t.produce(topic, [0], 5).catch(() => false));
        const lost = /has lost the records from offset 3 on, after it was read up to 6/;
        await assert.rejects(readUpTo(7), lost);
        await assert.rejects(t.rest([topic]), lost);
        const { seen, logs } = await readUpTo(7, { outOfRange: "end" });
        assert.deepEqual(seen.slice(0, 5), [3, 4, 5, 6, 7]);
        assert.match(logs.join(), /Going on at offset 3/);
        const again = await t.rest([topic], { outOfRange: "start" });
        assert.ok(seen.every((offset) => again.includes(`${topic}/0@${offset}`)));
      }),
  };
}
