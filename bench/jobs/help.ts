import assert from "node:assert/strict";
import { type Job, script } from "../job.ts";

export default {
  title: "tailrace --help",
  prepare: () =>
    Promise.resolve({
      contenders: [{ name: "Tailrace", command: script("cli/main.ts", "--help") }],
      check: (stdout) => assert.match(stdout, /\bcat\b/),
    }),
} satisfies Job;
