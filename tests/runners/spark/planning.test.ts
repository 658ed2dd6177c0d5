import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { test } from "node:test";
import { TailraceError } from "../../../mod.ts";
import { parseConnectUrl } from "../../../runners/spark/connect/address.ts";
import { jobFailure, packError } from "../../../runners/spark/failures.ts";
import { Results, tornStage } from "../../../runners/spark/results.ts";
import { isRecent, misfit } from "../../../runners/spark/shipping/runtime.ts";
import { freePorts, runCli } from "../../services/mod.ts";
import { range } from "../../support/pipelines.ts";
import { inFolder } from "./support.ts";

test("what cannot run on Spark is refused before anything connects, with the way out", () =>
  inFolder(async (cwd) => {
    const master = ["--master", `sc://127.0.0.1:${(await freePorts(1))[0]}/;token=hunter2`];
    writeFileSync(`${cwd}/in.ndjson`, "1\n");
    writeFileSync(
      `${cwd}/cycle.xml`,
      `<container><stream id="in" class="stream.io.IndexStream" limit="1"/><process input="in" output="loop"/>
      <process input="loop" output="loop"/></container>`,
    );
    const cases = [
      [["cat", "sqlite:j.db", ...master], 2, /cannot run on Spark: .*SQLite.*\n {2}\w/],
      [["run", "cycle.xml", ...master], 2, /cannot run on Spark: .*cycle.*\n {2}\w/],
      [["cat", "in.ndjson", "--master", "yarn", "--deploy-mode", "cluster"], 2, /deploy.mode/],
      [["cat", "in.ndjson", ...master, "--num-executors", "3"], 2, /--num-executors is an option of spark-submit/],
      [["cat", "in.ndjson", "--executor-memory=1g"], 2, /--executor-memory is for a run on Spark/],
      [["cat", "in.ndjson", ...master], 1, /Cannot reach Spark Connect at 127/],
    ];
    for (const [args, expected, pattern] of cases) {
      const { code, stderr } = await runCli(args, { cwd });
      assert.match(stderr, pattern);
      assert.deepEqual([code, stderr.includes("hunter2")], [expected, false]);
    }
  }));

test("a token turns TLS on beyond loopback, and a wrong URL does not show it", () => {
  assert.equal(parseConnectUrl("sc://spark.example/;token=a%3Bb").tls, true);
  assert.equal(parseConnectUrl("sc://localhost/;token=a%3Bb").token, "a;b");
  assert.equal(parseConnectUrl("sc://localhost/;token=x").tls, false);
  assert.throws(() => parseConnectUrl("sc://h/;tokn=hunter2"), /Did you mean token/);
  for (const url of ["sc://h/;hunter2", "sc://u:hunter2@h", "sc://h/;token=hunter2%"]) {
    assert.throws(() => parseConnectUrl(url), (error) => error.kind === "usage" && !error.message.includes("hunter2"));
  }
});

test("a runtime is shipped only to machines like this one", () => {
  assert.deepEqual(["deno 2.10.0 (stable)", "v2.9.0", "1.46.3", ""].map((version) => isRecent(version, "2.9.6")), [
    true,
    true,
    false,
    false,
  ]);
  const linux = { platform: "Linux x86_64", version: "" };
  assert.equal(misfit([linux], "Linux x86_64"), undefined);
  assert.match(misfit([linux], "Darwin arm64").message, /for Darwin arm64, and they are Linux x86_64\n {2}Install/);
});

test("receipts of attempts that do not belong together are noticed", () => {
  const maps = [{ stage: 0, stamp: 5, heard: 0 }, { stage: 0, stamp: 7, heard: 0 }];
  const reducer = (heard) => ({ stage: 1, stamp: 1, heard });
  assert.equal(tornStage([...maps, reducer(12), reducer(12)], [2, 2]), undefined);
  assert.equal(tornStage([...maps, reducer(12), reducer(13)], [2, 2]), 1);
  assert.equal(tornStage([maps[0], reducer(5), reducer(5)], [2, 2]), 0);
});

test("results that spill come back whole and in order", () => {
  const results = new Results();
  const texts = range(40).map((n) => `${n} é`.padEnd(1 << 20, "x"));
  for (const n of range(40).reverse()) {
    results.add(`3${100 + n}`, `-1 0 ${JSON.stringify({ kind: "log", text: texts[n] })}`);
  }
  assert.ok([...results.contents()].every(({ text }, n) => text === texts[n]));
  assert.equal([...results.contents()].length, 40);
  results.close();
});

test("a long error fits into what Spark passes on", () => {
  const problem = range(5000).map((n) => (n * 7919).toString(36)).join(" ");
  const packed = packError(new TailraceError({ kind: "data", problem, hint: "Mend it", place: { sequenceNr: 3 } }));
  assert.ok(packed.length < 1300);
  const error = jobFailure(new TailraceError({ kind: "failed", problem: `Job aborted. Error: ${packed}\n at x` }));
  assert.deepEqual([error.kind, error.hint, error.place.sequenceNr], ["data", "Mend it", 3]);
  assert.ok(error.problem.length > 200 && problem.startsWith(error.problem.slice(0, -1)));
});
