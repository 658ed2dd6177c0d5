import { addressOf, kafka } from "../../tests/services/mod.ts";
import { inRepository, type Job, script } from "../job.ts";
import { loadTopic } from "../kafka/load.ts";
import { balancesCheck } from "../reference.ts";

export default {
  title: "The cost of progress and metrics, on the Kafka job",
  events: 4_000_000,
  async prepare(events) {
    const { brokers } = await addressOf(kafka);
    const env = { BENCH_BROKER: brokers[0], BENCH_TOPIC: await loadTopic(brokers, events), BENCH_EVENTS: `${events}` };
    const command = script("cli/main.ts", "run", inRepository("bench/kafka/pipeline.ts"));
    return {
      contenders: [
        {
          name: "Progress four times a second, and --metrics",
          command: [...command, "--metrics", "0"],
          env: { ...env, TAILRACE_PROGRESS_SECONDS: "0.25" },
        },
        { name: "--quiet", command: [...command, "--quiet"], env },
      ],
      check: balancesCheck(events),
    };
  },
} satisfies Job;
