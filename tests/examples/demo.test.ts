import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { folderTest } from "../connectors/sqlite/fixtures.ts";
import { runScript } from "../services/child.ts";

folderTest("the demo prints balances and leaves nothing behind", async (cwd) => {
  const { code, stdout, stderr } = await runScript(new URL("../../examples/demo.ts", import.meta.url), [], {
    cwd,
    env: { TMPDIR: cwd },
  });
  assert.deepEqual([code, stderr], [0, ""]);
  assert.match(stdout, /checking +600 +11300\n/);
  assert.deepEqual(readdirSync(cwd), []);
});
