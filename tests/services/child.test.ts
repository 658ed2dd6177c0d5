import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { runScript, scratchFolder, serviceTest, spawnScript } from "./mod.ts";

serviceTest("a child script gets its arguments and input, and can be watched and killed", [], async () => {
  const folder = scratchFolder("child");
  const script = `${folder.path}/echo.ts`;
  writeFileSync(
    script,
    `import process from "node:process";
     console.error(process.argv.slice(2).join());
     process.stdin.pipe(process.stdout);
     process.exitCode = 3;`,
  );
  try {
    const outcome = await runScript(script, ["a", "--help"], { input: "größe" });
    assert.deepEqual(outcome, { code: 3, signal: null, stdout: "größe", stderr: "a,--help\n" });

    const live = spawnScript(script, ["ready"]);
    await live.waitFor(/ready/);
    live.child.kill("SIGKILL");
    assert.equal((await live.outcome).signal, "SIGKILL");
    await assert.rejects(live.waitFor(/never/), /ended before/);
  } finally {
    folder.remove();
  }
});
