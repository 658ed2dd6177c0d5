import { parse } from "node:path";
import { stdout } from "../../connectors/files/stdout.ts";
import { usageError } from "../../core/errors.ts";
import { isJob, isPipeline, type Job, to } from "../../dsl/mod.ts";
import { execute } from "../execute.ts";
import { importScript } from "../script.ts";
import type { Invocation } from "../table.ts";

/** `tailrace run FILE`. */
export default async function run({ operands: [file], flags }: Invocation): Promise<number> {
  const job = jobIn(await importScript(file), file);
  return await execute(job, { name: parse(file).name, ...flags }, "always");
}

function jobIn({ default: exported }: Record<string, unknown>, file: string): Job<unknown> {
  if (isJob(exported)) return exported;
  if (isPipeline(exported)) return exported.pipe(to(stdout()));
  throw usageError(
    exported === undefined ? `${file} has no default export` : `The default export of ${file} is not a pipeline`,
    "End it with: export default Pipeline.from(source).pipe(...)",
  );
}
