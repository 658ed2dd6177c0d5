import { onJournal } from "../cassandra/contest.ts";
import { pekkoQueryPeer } from "../cassandra/pekko_peer.ts";
import { type Job, script } from "../job.ts";
import { connectorPeer } from "../spark/connector_peer.ts";

export default {
  title: "Balances from a Cassandra journal",
  events: 2_000_000,
  async prepare(events) {
    const { plain, check } = await onJournal(events);
    return {
      contenders: [
        plain,
        { ...plain, name: "Bare cassandra-driver", command: script("bench/cassandra/bare_driver.ts") },
        await connectorPeer(plain.env),
        await pekkoQueryPeer(plain.env, events),
      ],
      check,
    };
  },
} satisfies Job;
