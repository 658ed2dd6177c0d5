import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import process from "node:process";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import * as Effect from "effect/Effect";
import { Pipeline } from "../../mod.ts";
import { Pace, progressLine } from "../../cli/watch/progress.ts";
import * as Kafka from "../../connectors/kafka/mod.ts";
import { Meters } from "../../runners/watch/meters.ts";
import { Watcher } from "../../runners/watch/watcher.ts";
import { folderTest } from "../connectors/sqlite/fixtures.ts";
import { kafkaTest, runCli, scratchFolder, spawnCli } from "../services/mod.ts";
import { range, sleep, withLogs } from "../support/pipelines.ts";

const SLOW = `import { Effect } from "effect";
import { Pipeline } from "tailrace";
import * as Files from "tailrace/files";
export default Pipeline.from(Files.read("in.ndjson")).pipe(
  Pipeline.map((n) => { if (n === 3) throw new Error("three"); return n; }, { onError: "skip" }),
  Pipeline.tap((n) => n % 10 === 0 ? Effect.withSpan(Effect.sleep(Number(process.env.PAUSE_MS ?? 0)), "mine") : 0),
  Pipeline.to(Files.ndjson("out.ndjson", { overwrite: true })),
);`;

function writeSlow(cwd) {
  writeFileSync(`${cwd}/job.ts`, SLOW);
  writeFileSync(`${cwd}/in.ndjson`, `${range(100).join("\n")}\n`);
}

kafkaTest("metrics add up across threads, show the lag, and say when the run is ready", async ({ brokers, topic }) => {
  const [name, folder] = [await topic(2), scratchFolder("metrics")];
  const sink = Kafka.topic({ topic: name, format: "json", key: String, guarantee: "at-least-once" });
  await Pipeline.runPromise(
    Pipeline.from(range(1000)).pipe(Pipeline.to(sink), Pipeline.provide(Kafka.layer({ brokers }))),
  );
  writeFileSync(
    `${folder.path}/job.ts`,
    `import { Pipeline } from "tailrace";
    import * as Kafka from "tailrace/kafka";
    export default Pipeline.from(Kafka.records({ topics: ["${name}"], follow: true, value: "json" })).pipe(
      Pipeline.filter(({ value }) => value % 2 === 0, { name: 'even "ones"' }),
      Pipeline.map(({ value }) => { if (value < 10) throw new Error("small"); return value; }, { onError: "skip" }),
      Pipeline.keyBy((n) => n % 7),
      Pipeline.scan(0, (sum, n) => sum + n),
      Pipeline.provide(Kafka.layer({ brokers: ${JSON.stringify(brokers)} })),
    );`,
  );
  const flags = ["--copies", "2", "--metrics", "0", "--checkpoints", "sqlite:p.db"];
  const run = spawnCli(["run", "job.ts", ...flags], { cwd: folder.path });
  let said = "";
  run.child.stderr.on("data", (more) => said += more);
  try {
    await run.waitFor(/Metrics are at \S+\n/);
    const [base] = /http:\/\/127\.0\.0\.1:\d+/.exec(said);
    const get = async (path) => (await fetch(base + path)).text();
    const wanted = [
      'tailrace_step_events_out_total{step="kafka.records",kind="source"} 1000',
      'tailrace_step_events_in_total{step="even \\"ones\\"",kind="step"} 1000',
      'tailrace_step_events_out_total{step="even \\"ones\\"",kind="step"} 500',
      'tailrace_step_errors_total{step="map",kind="step"} 5',
      'tailrace_step_events_in_total{step="scan",kind="step"} 495',
      'tailrace_step_events_out_total{step="files.stdout",kind="sink"} 495',
      'tailrace_step_buffer_fill{step="scan",kind="step"} 0',
      'tailrace_source_lag_events{source="kafka.records"} 0',
      "tailrace_checkpoint_current 1",
    ];
    let [metrics, missing] = ["", wanted];
    for (let tries = 0; missing.length > 0 && tries < 500; tries++, await sleep(100)) {
      metrics = await get("/metrics");
      missing = wanted.filter((line) => !metrics.split("\n").includes(line));
    }
    assert.deepEqual(missing, [], metrics);
    for (const name of ['step_seconds_total{step="scan"', "checkpoint_age_seconds", "source_lag_seconds{"]) {
      assert.ok(Number(metrics.split("\n").find((line) => line.startsWith(`tailrace_${name}`)).split(" ").at(-1)) >= 0);
    }
    assert.deepEqual([await get("/health"), await get("/ready")], ["alive\n", "ready\n"]);
  } finally {
    process.kill(run.child.pid, "SIGTERM");
  }
  const { code, stderr } = await run.outcome;
  folder.remove();
  assert.equal(code, 0);
  assert.match(stderr, /Stopped after .* read 1,000, wrote 495, skipped 5; at-least-once/);
});

folderTest(
  "JSON logs carry progress and the summary, spans reach a collector, and --quiet leaves warnings",
  async (cwd) => {
    writeSlow(cwd);
    const spans = [];
    const collector = createServer(async (request, response) => {
      spans.push(...JSON.parse(await text(request)).resourceSpans[0].scopeSpans[0].spans);
      response.end("{}");
    }).listen(0, "127.0.0.1");
    await once(collector, "listening");
    const env = {
      PAUSE_MS: "50",
      TAILRACE_PROGRESS_SECONDS: "0.1",
      OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${collector.address().port}`,
      OTEL_EXPORTER_OTLP_PROTOCOL: "http/json",
    };
    const { stderr } = await runCli(["run", "job.ts", "--log-format", "json", "--checkpoints", "sqlite:p.db"], {
      cwd,
      env,
    });
    collector.close();
    const lines = stderr.trimEnd().split("\n").map((line) => JSON.parse(line));
    assert.ok(lines.some(({ level, message }) => level === "warning" && /three/.test(message)));
    assert.ok(lines.some(({ perSecond, fraction }) => perSecond > 0 && fraction > 0));
    const { read, written, skipped, guarantee } = lines.at(-1);
    assert.deepEqual([read, written, skipped, guarantee], [100, 99, 1, "exactly-once"]);
    assert.deepEqual([...new Set(spans.map(({ name }) => name))].sort(), [
      "mine",
      "tailrace.checkpoint",
      "tailrace.read",
      "tailrace.run",
    ]);
    assert.equal(new Set(spans.map(({ traceId }) => traceId)).size, 1);

    assert.match((await runCli(["run", "job.ts", "-q"], { cwd })).stderr, /^warning: Skipped: three\n +at [^\n]*\n$/);
  },
);

folderTest("a terminal gets a bar, and colour unless NO_COLOR is set", (cwd) => {
  writeSlow(cwd);
  const main = fileURLToPath(new URL("../../cli/main.ts", import.meta.url));
  const command = [process.execPath, ...process.versions.bun ? [] : ["run", "-A"], main, "run", "job.ts"];
  const onTerminal = (env) =>
    spawnSync("python3", ["-c", "import pty, sys; pty.spawn(sys.argv[1:])", ...command], {
      cwd,
      env: { ...process.env, TERM: "xterm", ...env },
      encoding: "utf8",
      input: "",
    }).stdout;
  const plain = onTerminal({ NO_COLOR: "1", PAUSE_MS: "250" });
  assert.match(plain, /\[[#-]{20}\] \d+%, read \d+, \d+\/s/);
  assert.ok(plain.includes("\x1b[KFinished in") && !plain.includes("[33m"), plain);
  assert.ok(onTerminal({ NO_COLOR: "" }).includes("\x1b[33mwarning:"));
});

test("time left comes from the recent pace, and a live source shows its lag", () => {
  const meters = new Meters();
  const probe = (status) => ({
    plan: { nodes: [{ id: "in", kind: "source" }] },
    meters,
    sources: () => [{ id: "in", ...status }],
  });
  const pace = new Pace();
  pace.look(probe({ fraction: 0.1 }), {}, 0);
  meters.of("in").given = 30_000;
  assert.equal(
    progressLine(pace.look(probe({ fraction: 0.25 }), {}, 30_000), true),
    "[#####---------------] 25%, read 30,000, 1,000/s, 3 min left, wrote 0",
  );
  assert.match(
    progressLine(pace.look(probe({ endless: true, lagMs: 7200_000 }), { in: 1234 }, 31_000), true),
    /^read .*lag 1,234 events or 2 h,/,
  );
});

test("fused steps share their time, and a lookup's own run is not shown", async () => {
  const probes = [];
  const busy = (n) => {
    for (const until = performance.now() + 0.2; performance.now() < until;);
    return n;
  };
  const pipeline = Pipeline.from(range(100)).pipe(
    Pipeline.flatMap((n) => [n]),
    Pipeline.map(busy, { name: "busy" }),
    Pipeline.lookup(new Map(), { by: (n) => n, missing: "keep" }),
  );
  await withLogs(
    Effect.provideService(Pipeline.collect(pipeline), Watcher, (probe) => Effect.sync(() => probes.push(probe))),
  );
  assert.equal(probes.length, 1);
  const [{ meters }] = probes;
  assert.ok(meters.of("busy").ms > 0 && meters.of("busy").ms + meters.of("lookup").ms >= 19);
});
