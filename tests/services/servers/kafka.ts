import { startCluster } from "../kafka_cluster.ts";
import { jvmTools } from "../jvm.ts";
import type { Service } from "../service.ts";

export default {
  name: "kafka",
  tools: jvmTools,
  describe: ({ brokers }) => `kafka://${brokers[0]}/TOPIC`,
  async start({ longLived }) {
    const { brokers, close } = await startCluster({ size: 1, longLived });
    return { address: { brokers: brokers.map((broker) => broker.address) }, close };
  },
} satisfies Service<{ brokers: string[] }>;
