import assert from "node:assert/strict";
import { placeIn } from "../conformance/places.ts";
import { privatePostgresTest, scratchFolder } from "../services/mod.ts";
import { newTrial } from "./trial.ts";

const CASES = [
  { sink: "NDJSON", store: "PostgreSQL", ending: "stop" },
  { sink: "a PostgreSQL table", store: "PostgreSQL", ending: "stop" },
  { sink: "a PostgreSQL transaction", store: "PostgreSQL", ending: "kill" },
];

privatePostgresTest("a run outlasts PostgreSQL going away, or says why not and resumes later", async (postgres) => {
  const scratch = scratchFolder("outage");
  async function interrupted(entry, run) {
    const trial = await newTrial(entry, placeIn(scratch.path, { postgres }), { postgres });
    const running = trial.start({ pace: true, run });
    await running.waitFor(/committed/);
    await postgres.server[entry.ending]();
    running.child.stdin.end();
    return { trial, running };
  }

  try {
    for (const entry of CASES) {
      const { trial, running } = await interrupted(entry);
      await running.waitFor(/PostgreSQL.*trying again/);
      await postgres.server.restart();
      const { printed } = await trial.finish(running);
      assert.ok(!printed.includes(postgres.password));
    }
    for (const entry of CASES.slice(0, 2)) {
      const { trial, running } = await interrupted(entry, { retryForMs: 200 });
      const { code, stderr } = await running.outcome;
      assert.equal(code, 1);
      assert.match(stderr, /^TailraceError \(unavailable\): .*PostgreSQL.*gave up/);
      await postgres.server.restart();
      await trial.finish();
    }
  } finally {
    scratch.remove();
  }
});
