import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { parseCall } from "../../cli/arguments.ts";
import { bash } from "../../cli/completions/scripts.ts";

test("bash completes commands, subcommands, flags and choices", () => {
  const cases = [
    ["che", "checkpoints"],
    ["checkpoints s", "show set"],
    ["checkpoints set start --s", "--source --split"],
    ["cat x --format p", "parquet"],
    ["run x --on-error = s", "skip"],
    ["completions f", "fish"],
    ["run c", ""],
  ];
  const asking = cases.map(([line]) =>
    `COMP_WORDS=(tailrace ${line}); COMP_CWORD=${line.split(" ").length}; _tailrace; echo "\${COMPREPLY[*]}"`
  );
  const answers = execFileSync("bash", ["-c", [bash(), ...asking].join("\n")], { encoding: "utf8" });
  assert.deepEqual(answers.split("\n").slice(0, -1), cases.map(([, offered]) => offered));
});

test("--version gives that of the package", () => {
  const { version } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8"));
  assert.deepEqual(parseCall(["--version"]), { help: `tailrace ${version}` });
});
