import { usageError } from "../core/errors.ts";
import type { ErrorPolicy } from "../dsl/step.ts";
import type { Flags } from "./flags.ts";

/** What `--on-error` and `--dead-letters` ask for. */
export async function errorPolicyOf(
  { "on-error": policy, "dead-letters": path }: Flags,
): Promise<ErrorPolicy | undefined> {
  if (path === undefined) return policy;
  if (policy !== undefined) throw usageError("--dead-letters and --on-error both say what to do", "Give one of them");
  const { ndjson } = await import("../connectors/files/ndjson.ts");
  return { deadLetters: ndjson(path) };
}
