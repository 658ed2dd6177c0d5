import * as scripts from "../completions/scripts.ts";
import { printLines } from "../printable.ts";
import type { Invocation } from "../table.ts";

/** `tailrace completions SHELL`. */
export default function completions({ operands: [shell] }: Invocation): Promise<number> {
  printLines([scripts[shell as keyof typeof scripts]()]);
  return Promise.resolve(0);
}
