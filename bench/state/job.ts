import assert from "node:assert/strict";
import { type Job, script } from "../job.ts";

/** A job whose state is far larger than the memory budget. Its figure is the peak memory. */
export function spillingJob(title: string, path: string): Job {
  return {
    title,
    events: 5_000_000,
    prepare: (events) =>
      Promise.resolve({
        contenders: [{ name: "Tailrace", command: script(path, String(events)) }],
        check: (stdout) => assert.deepEqual(JSON.parse(stdout), { events, right: events }),
      }),
  };
}
