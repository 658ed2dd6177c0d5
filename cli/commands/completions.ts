import type { Invocation } from "../commands.ts";
import * as scripts from "../completions/scripts.ts";
import { printLines } from "../printable.ts";

/** `tailrace completions SHELL`. */
export default function completions({ operands: [shell] }: Invocation): Promise<number> {
  printLines([scripts[shell as keyof typeof scripts]()]);
  return Promise.resolve(0);
}
