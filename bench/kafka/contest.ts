import { type Contender, inRepository, script } from "../job.ts";
import { balancesCheck } from "../reference.ts";
import { topicEnv } from "./load.ts";

/** Loads the reference topic. Gives Tailrace's plain run over it, for a job to vary, and the check of the answer. */
export async function onTopic(events: number): Promise<{ plain: Contender; check: (stdout: string) => void }> {
  const command = script("cli/main.ts", "run", inRepository("bench/kafka/pipeline.ts"));
  return { plain: { name: "Tailrace", command, env: await topicEnv(events) }, check: balancesCheck(events) };
}
