import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { join } from "node:path";
import process from "node:process";
import { DatabaseSync } from "node:sqlite";
import { deposits, folderTest, keys, writeJournal } from "../connectors/sqlite/fixtures.ts";
import { runCli, spawnCli } from "../services/child.ts";

const parsed = (stdout: string) => stdout.split("\n").filter(Boolean).map((line) => JSON.parse(line));

folderTest("cat prints envelopes, sorts before it limits, and ends quietly at a closed pipe", async (cwd) => {
  await writeJournal(join(cwd, "j.db"), deposits(5000));
  const limited = await runCli(["cat", "sqlite:j.db?tag=third", "--sort", "--limit=2"], { cwd });
  assert.deepEqual([limited.code, limited.stderr], [0, ""]);
  assert.deepEqual(parsed(limited.stdout).map((e) => [e.event.n, e.type, "raw" in e]), [[0, "bank.Deposited", false], [
    21,
    "bank.Deposited",
    false,
  ]]);

  const live = spawnCli(["cat", "sqlite:j.db", "--follow"], { cwd });
  await live.waitFor(/account-0/);
  live.child.stdout.destroy();
  await writeJournal(join(cwd, "j.db"), deposits(5000, 5000));
  const { code, stderr } = await live.outcome;
  assert.deepEqual([code, stderr], [0, ""]);
});

folderTest("an undecodable payload fails, is skipped on request, and prints with --raw", async (cwd) => {
  const path = join(cwd, "j.db");
  await writeJournal(path, deposits(2).map((event) => ({ ...event, metadata: "m" })));
  const database = new DatabaseSync(path);
  database.exec("UPDATE tailrace_events SET payload = x'7b' WHERE ordering = 1");
  database.close();

  const failed = await runCli(["cat", "sqlite:j.db"], { cwd });
  assert.equal(failed.code, 1);
  assert.match(failed.stderr, /"account-0", sequence number 1/);
  const skipped = await runCli(["cat", "sqlite:j.db", "--on-error", "skip"], { cwd });
  assert.deepEqual([skipped.code, parsed(skipped.stdout).length], [0, 1]);
  assert.match(skipped.stderr, /skipped 1/);
  const [raw] = parsed((await runCli(["cat", "sqlite:j.db", "--raw", "--sort"], { cwd })).stdout);
  assert.deepEqual([raw.event, raw.metadata.payload, raw.rawFormat], [
    ...["{", "m"].map((s) => Buffer.from(s).toString("base64")),
    1,
  ]);
});

folderTest("cat --follow stops on SIGTERM and resumes after what it printed", async (cwd) => {
  const follow = async (until: RegExp) => {
    const live = spawnCli(["cat", "sqlite:j.db", "--follow", "--checkpoints", "sqlite:c.db", "--name", "n"], { cwd });
    await live.waitFor(until);
    process.kill(live.child.pid!, "SIGTERM");
    const { code, stdout } = await live.outcome;
    assert.equal(code, 0);
    return keys(parsed(stdout));
  };
  await writeJournal(join(cwd, "j.db"), deposits(7));
  assert.deepEqual(await follow(/"n":6/), keys(deposits(7)));
  await writeJournal(join(cwd, "j.db"), deposits(7, 7));
  assert.deepEqual(await follow(/"n":13/), keys(deposits(7, 7)));
});

folderTest("help, and wrong calls", async (cwd) => {
  assert.match((await runCli(["--help"])).stdout, /run FILE[^]*cat SOURCE/);
  assert.match((await runCli(["cat", "--help"])).stdout, /--limit N/);
  const cases: Array<[string, RegExp]> = [
    ["cta", /Did you mean cat\?/],
    ["cat", /needs a SOURCE/],
    ["cat sqlite:j.db --limt 1", /Did you mean --limit\?/],
    ["cat sqlite:j.db --limit -1", /whole number/],
    ["cat sqlite:j.db --on-error skp", /Did you mean skip\?/],
    ["cat sqlite:j.db --sort --follow", /--sort waits for the end/],
    ["cat sqlite:j.db --checkpoints sqlite:c.db", /--name/],
    ["cat sqlite:j.db?tga=x", /Did you mean tag\?/],
    ["cat casandra://me:s3cret@127.0.0.1/k", /Did you mean cassandra:/],
    ["cat sqlite:j.db cassandra://me:s3cret@s3cret/@127.0.0.1/k", /Unexpected argument/],
  ];
  for (const [args, expected] of cases) {
    const { code, stdout, stderr } = await runCli(args.split(" "), { cwd });
    assert.deepEqual([code, stdout], [2, ""], args);
    assert.match(stderr, expected);
    assert.doesNotMatch(stderr, /s3cret|file:\/\//);
  }
});
