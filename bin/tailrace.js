#!/usr/bin/env node
// The installed `tailrace` command. Plain JavaScript, so that an old Node gets as far as the message.
import { existsSync } from "node:fs";
import process from "node:process";

// The first to run a TypeScript script without a flag.
const LEAST_NODE = "22.18.0";

const { bun, deno, node } = process.versions;
// As in the package's exports: Bun runs the source, which the others refuse to do inside node_modules.
const main = new URL(bun ? "../cli/main.ts" : "../dist/cli/main.js", import.meta.url);

if (!bun && !deno && node.localeCompare(LEAST_NODE, "en", { numeric: true }) < 0) {
  refuse(`Tailrace needs Node ${LEAST_NODE} or later, and this is ${node}`, "Use a newer Node, or Deno or Bun");
} else if (!deno && !existsSync(main)) { // Deno would need a permission to look.
  refuse(
    "This copy of Tailrace has not been built, so only Bun can run it",
    "Use bun run --bun tailrace, or install it with npm. In a checkout, use deno task tailrace",
  );
} else {
  await import(main.href);
}

function refuse(problem, hint) {
  console.error(`error: ${problem}\n  ${hint}`);
  process.exitCode = 1;
}
