import { stdout } from "../../connectors/files/stdout.ts";
import { to } from "../../dsl/mod.ts";
import { readSource } from "../events.ts";
import { execute } from "../execute.ts";
import type { Invocation } from "../table.ts";

/** `tailrace cat SOURCE`. */
export default async function cat({ operands: [url], flags }: Invocation): Promise<number> {
  const values = await readSource(url, flags, "anything");
  return await execute(values.pipe(to(stdout({ raw: flags.raw }))), flags, "if-notable");
}
