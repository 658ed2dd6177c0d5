import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "../../tests/services/mod.ts";
import { onJournal } from "../cassandra/contest.ts";
import type { Job } from "../job.ts";

export default {
  title: "Balances from a Cassandra journal, with a checkpoint every second",
  events: 2_000_000,
  async prepare(events) {
    const { plain, check } = await onJournal(events);
    const folder = join(scratchFolder("checkpoints").path, "store");
    const command = [...plain.command, "--name", "balances", "--checkpoints", `sqlite:${join(folder, "progress.db")}`];
    return {
      contenders: [{ ...plain, name: "Checkpoints in SQLite", command }, { ...plain, name: "No checkpoints" }],
      check,
      // A run that finds its finished checkpoint does nothing.
      reset() {
        rmSync(folder, { recursive: true, force: true });
        mkdirSync(folder, { mode: 0o700 });
      },
    };
  },
} satisfies Job;
