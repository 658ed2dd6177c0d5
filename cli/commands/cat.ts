import { stdout } from "../../connectors/files/stdout.ts";
import { type Job, to } from "../../dsl/mod.ts";
import type { Invocation } from "../commands.ts";
import { readSource } from "../events.ts";
import { execute } from "../execute.ts";

/** `tailrace cat SOURCE`. */
export default async function cat(invocation: Invocation): Promise<number> {
  return await execute(await jobOf(invocation), "cat", invocation, "if-notable");
}

export async function jobOf({ operands: [url], flags }: Invocation): Promise<Job<unknown>> {
  return (await readSource(url, flags, "anything")).pipe(to(stdout({ raw: flags.raw })));
}
