import type { Job } from "../job.ts";
import { onTopic } from "../kafka/contest.ts";

export default {
  title: "The cost of progress and metrics, on the Kafka job",
  events: 4_000_000,
  async prepare(events) {
    const { plain: { command, env }, check } = await onTopic(events);
    return {
      contenders: [
        {
          name: "Progress four times a second, and --metrics",
          command: [...command, "--metrics", "0"],
          env: { ...env, TAILRACE_PROGRESS_SECONDS: "0.25" },
        },
        { name: "--quiet", command: [...command, "--quiet"], env },
      ],
      check,
    };
  },
} satisfies Job;
