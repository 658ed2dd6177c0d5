import { parse } from "node:path";
import { stdout } from "../../connectors/files/stdout.ts";
import { usageError } from "../../core/errors.ts";
import { isJob, isPipeline, type Job, to } from "../../dsl/pipeline.ts";
import type { Invocation } from "../commands.ts";
import { execute } from "../execute.ts";
import { XML_FLAGS } from "../flags.ts";
import { refuseFlags } from "../misplaced.ts";
import { importScript } from "../script.ts";

/** `tailrace run FILE`. */
export default async function run(invocation: Invocation): Promise<number> {
  const { operands, flags } = invocation;
  const named = { ...invocation, flags: { name: parse(operands[0]).name, ...flags } };
  return await execute(await jobOf(invocation), "run", named, "always");
}

export async function jobOf({ operands: [file], flags }: Invocation): Promise<Job<unknown>> {
  if (/\.xml$/i.test(file)) return await (await import("../xml.ts")).xmlJob(file, flags);
  refuseFlags(flags, XML_FLAGS, "an XML definition");
  return jobIn(await importScript(file), file);
}

function jobIn({ default: exported }: Record<string, unknown>, file: string): Job<unknown> {
  if (isJob(exported)) return exported;
  if (isPipeline(exported)) return exported.pipe(to(stdout()));
  throw usageError(
    exported === undefined ? `${file} has no default export` : `The default export of ${file} is not a pipeline`,
    "End it with: export default Pipeline.from(source).pipe(...)",
  );
}
