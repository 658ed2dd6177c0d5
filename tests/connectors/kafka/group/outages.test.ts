import assert from "node:assert/strict";
import * as Kafka from "../../../../connectors/kafka/mod.ts";
import { memoryCheckpoints, Pipeline } from "../../../../mod.ts";
import { startCluster } from "../../../services/kafka_cluster.ts";
import { createTopic } from "../../../services/kafka_fixtures.ts";
import { serviceTest } from "../../../services/mod.ts";
import kafka from "../../../services/servers/kafka.ts";
import { withLogs } from "../../../support/pipelines.ts";
import { idOf, sorted, until, withGroup } from "./support.ts";
import { stageTruncation } from "./truncation.ts";

serviceTest(
  "reads and a transactional sink survive new leaders and a restart, and a log that was cut short is noticed",
  [kafka],
  async () => {
    const cluster = await startCluster({ size: 2 });
    try {
      const [first, second] = cluster.brokers;
      const topic = await createTopic([first.address], 2, {}, 2);
      const copy = await createTopic([first.address], 2, {}, 2);
      // The two names fall into different partitions of the offsets topic, and so to different brokers.
      let group;
      await withGroup(
        [first.address],
        (t) =>
          until("the second broker is a coordinator", () =>
            t.connected(async ({ cluster }) => {
              await cluster.refreshMetadata();
              group = group === "a" ? "b" : "a";
              return (await cluster.findGroupCoordinator({ groupId: group })).nodeId === second.id;
            }).catch(() => false)),
      );

      await withGroup([first.address], async (t) => {
        const member = t.start([topic], { sessionTimeoutMs: 30_000 });
        const stop = new AbortController();
        const copier = Pipeline.from(Kafka.records({ topics: [topic], follow: true, from: "start" })).pipe(
          Pipeline.map(idOf),
          Pipeline.to(Kafka.topic({ topic: copy, key: (id) => id })),
          Pipeline.provide(memoryCheckpoints()),
        );
        const copying = withLogs(t.run(copier, { name: copy, stop: stop.signal, checkpointEveryMs: 100 }));
        const copied = () =>
          Pipeline.collectPromise(
            Pipeline.from(Kafka.records({ topics: [copy] })).pipe(
              Pipeline.map(({ value }) => value),
              Pipeline.provide(Kafka.layer({ brokers: [first.address] })),
            ),
          );
        const all = [];
        const readsOn = async () => {
          await until(
            "the broker takes records",
            () => t.produce(topic, [0, 1], 10).then((ids) => all.push(...ids), no),
          );
          const end = all.length / 2;
          await until("they are committed", () => t.committed(topic).then((at) => at.every((n) => n >= end), no));
        };
        await readsOn();
        await second.stop("SIGTERM");
        await readsOn();
        const truncation = await stageTruncation(first);
        await first.stop("SIGKILL");
        truncation.cut();
        await first.start();
        await Promise.all([readsOn(), truncation.check()]);
        await until("all is copied", () => copied().then((ids) => all.every((id) => ids.includes(id)), no));
        stop.abort();
        await copying;
        assert.deepEqual(sorted(await copied()), sorted(member.seen));
        assert.equal((await member.stop()).result.outcome, "stopped");
        assert.equal(new Set(member.seen).size, member.seen.length);
        assert.deepEqual(sorted(member.seen.filter((id) => all.includes(id))), sorted(all));
      }, group);
    } finally {
      await cluster.close();
    }
  },
);

const no = () => false;
