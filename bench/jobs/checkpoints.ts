import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import type { Job } from "../job.ts";
import reference from "./cassandra.ts";

export default {
  title: "Balances from a Cassandra journal, with a checkpoint every second",
  events: reference.events,
  async prepare(events) {
    const { contenders: [plain], check } = await reference.prepare(events);
    const folder = mkdtempSync(join(tmpdir(), "tailrace-bench-"));
    const empty = (): void => rmSync(folder, { recursive: true, force: true });
    process.once("exit", empty);
    const command = [...plain.command, "--name", "balances", "--checkpoints", `sqlite:${join(folder, "progress.db")}`];
    return {
      contenders: [{ ...plain, name: "Checkpoints in SQLite", command }, { ...plain, name: "No checkpoints" }],
      check(stdout) {
        check(stdout);
        // A run that finds its finished checkpoint does nothing.
        empty();
        mkdirSync(folder, { mode: 0o700 });
      },
    };
  },
} satisfies Job;
