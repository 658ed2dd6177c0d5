import { type Contender, inRepository, script } from "../job.ts";
import { balancesCheck } from "../reference.ts";
import { journalEnv } from "./load.ts";

/** Loads the reference journal. Gives Tailrace's plain run over it, for a job to vary, and the check of the answer. */
export async function onJournal(
  events: number,
): Promise<{ plain: Contender & { env: Record<string, string> }; check: (stdout: string) => void }> {
  const command = script("cli/main.ts", "run", inRepository("bench/cassandra/pipeline.ts"));
  return { plain: { name: "Tailrace", command, env: await journalEnv(events) }, check: balancesCheck(events) };
}
