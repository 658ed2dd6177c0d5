import assert from "node:assert/strict";
import { startCluster } from "../../../services/kafka_cluster.ts";
import { createTopic } from "../../../services/kafka_fixtures.ts";
import { serviceTest } from "../../../services/mod.ts";
import kafka from "../../../services/servers/kafka.ts";
import { sorted, until, withGroup } from "./support.ts";

serviceTest("a member goes on when its coordinator moves, and when the last broker restarts", [kafka], async () => {
  const cluster = await startCluster({ size: 2 });
  try {
    const [first, second] = cluster.brokers;
    const topic = await createTopic([first.address], 2, {}, 2);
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
      const all = [];
      const readsOn = async () => {
        await until("the broker takes records", () => t.produce(topic, [0, 1], 10).then((ids) => all.push(...ids), no));
        const end = all.length / 2;
        await until("they are committed", () => t.committed(topic).then((at) => at.every((n) => n >= end), no));
      };
      await readsOn();
      await second.stop("SIGTERM");
      await readsOn();
      await first.stop("SIGKILL");
      await first.start();
      await readsOn();
      assert.equal((await member.stop()).result.outcome, "stopped");
      assert.equal(new Set(member.seen).size, member.seen.length);
      assert.deepEqual(sorted(member.seen.filter((id) => all.includes(id))), sorted(all));
    }, group);
  } finally {
    await cluster.close();
  }
});

const no = () => false;
