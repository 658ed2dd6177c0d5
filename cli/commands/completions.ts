import type { Invocation } from "../commands.ts";
import * as scripts from "../completions/scripts.ts";
import { printLines } from "../stdout.ts";

/** `tailrace completions SHELL`. */
export default async function completions({ operands: [shell] }: Invocation): Promise<number> {
  await printLines([scripts[shell as keyof typeof scripts]()]);
  return 0;
}
