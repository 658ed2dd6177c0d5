import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { folderTest } from "../connectors/sqlite/fixtures.ts";
import { runCli } from "../services/child.ts";

folderTest("cat prints a CSV file's rows, and copy goes between the formats", async (cwd) => {
  const cli = async (args: string, input = "") => {
    const outcome = await runCli(args.split(" "), { cwd, input });
    assert.equal(outcome.code, 0, outcome.stderr);
    return outcome.stdout;
  };
  await cli("copy - a.tsv.gz --format csv --delimiter : --no-formula-guard --on-error skip", "a:b\n=1:-2\nragged\n");
  await cli("copy a.tsv.gz a.parquet");
  await cli("copy a.parquet b.ndjson");
  await cli("copy b.ndjson c.csv --delimiter ; --columns b,a");
  assert.equal(readFileSync(join(cwd, "c.csv"), "utf8"), "b;a\n-2;'=1\n");
  assert.equal(await cli("cat c.csv"), `{"b":"-2","a":"'=1"}\n`);
});

folderTest("options that do not fit the format are wrong calls", async (cwd) => {
  writeFileSync(join(cwd, "a.csv"), "a\n1\n");
  const calls = {
    "copy a.csv sqlite:j.db": /not journal events/,
    "copy a.csv b.ndjson --columns a": /--columns is for/,
    "copy - b.csv --raw": /Only NDJSON/,
  };
  for (const [args, expected] of Object.entries(calls)) {
    const { code, stderr } = await runCli(args.split(" "), { cwd, input: "" });
    assert.equal(code, 2, stderr);
    assert.match(stderr, expected);
  }
});
