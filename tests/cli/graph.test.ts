import assert from "node:assert/strict";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Pipeline, Sink, Source } from "tailrace";
import { drawingOf } from "../../cli/graph/drawing.ts";
import { asMermaid } from "../../cli/graph/mermaid.ts";
import { asText } from "../../cli/graph/text.ts";
import { nodeOf } from "../../dsl/pipeline.ts";
import { planOf } from "../../dsl/plan.ts";
import { folderTest } from "../connectors/sqlite/fixtures.ts";
import { runCli } from "../services/mod.ts";

const source = (name, more = {}) => Source.make({ name, read: () => assert.fail("It was read"), ...more });
const sink = (name) => Sink.make({ name, write() {} });

test("the text shows merges, branches, shuffles and side sinks", () => {
  const job = Pipeline.merge(source("a", { endless: true }), source("b")).pipe(
    Pipeline.branch((all) => all.pipe(Pipeline.to(sink("archive")))),
    Pipeline.keyBy((n) => n),
    Pipeline.scan(0, (sum, n) => sum + n, { onError: { deadLetters: sink("bad") } }),
    Pipeline.to(sink("out")),
  );
  const text = asText(drawingOf(planOf(nodeOf(job)), 3)).join("\n");
  const expected = [
    /^1 {2}a {2}\[source, endless, 3 copies\]/,
    /→ from 1\n +→ from 2\n3 {2}merge .*branches to \d and \d/,
    /shuffle by key\n\d {2}scan /,
    /⇢ from \d: deadLetters\n\d {2}scan\/deadLetters {2}\[side sink, at-least-once\]/,
    /\nEndless; at-least-once with checkpoints$/,
  ];
  for (const pattern of expected) assert.match(text, pattern);
});

test("users' text is no syntax in Mermaid, and shows no password", () => {
  const odd = source('"]\nclick n1 <b>`x`%%{#', { identity: "https://u:hunter2@127.0.0.1/" });
  const lines = asMermaid(drawingOf(planOf(nodeOf(Pipeline.from(odd).pipe(Pipeline.to(sink("end"))))), 1));
  assert.match(lines[2], /^ {2}n1\(\["([\w .,/-]|#\d+;)+<br>source, bounded"\]\)$/);
  assert.doesNotMatch(lines[2], /hunter2/);
  assert.equal(lines.at(-1), "  n1 --> n2");
});

folderTest("graph builds no layer and writes no file", async (cwd) => {
  writeFileSync(
    join(cwd, "job.ts"),
    `import { Effect, Layer } from "effect";
    import { Pipeline } from "tailrace";
    import * as Files from "tailrace/files";
    export default Pipeline.from([1]).pipe(
      Pipeline.to(Files.ndjson("out.ndjson")),
      Pipeline.provide(Layer.effectDiscard(Effect.die("built"))),
    );`,
  );
  const { code, stdout } = await runCli(["graph", "job.ts", "--mermaid"], { cwd });
  assert.match(stdout, /^flowchart TD\n {2}%% Bounded; exactly-once/);
  assert.deepEqual([code, readdirSync(cwd)], [0, ["job.ts"]]);
});
