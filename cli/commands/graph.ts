import { usageError } from "../../core/errors.ts";
import { nodeOf } from "../../dsl/pipeline.ts";
import { planOf } from "../../dsl/plan.ts";
import type { Invocation } from "../commands.ts";
import { errorPolicyOf } from "../error_policy.ts";
import { drawingOf } from "../graph/drawing.ts";
import { asMermaid } from "../graph/mermaid.ts";
import { asText } from "../graph/text.ts";
import { printLines } from "../stdout.ts";
import { jobOf } from "./run.ts";

/** `tailrace graph FILE`. */
export default async function graph(invocation: Invocation): Promise<number> {
  const { copies, mermaid } = invocation.flags;
  if (copies === 0) throw usageError("A run cannot have 0 copies", "Use 1 or more");
  const plan = planOf(nodeOf(await jobOf(invocation)), await errorPolicyOf(invocation.flags));
  await printLines((mermaid ? asMermaid : asText)(drawingOf(plan, copies)));
  return 0;
}
