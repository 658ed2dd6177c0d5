import assert from "node:assert/strict";
import { test } from "node:test";
import { FLAGS } from "../../cli/flags.ts";
import { filesIn, read } from "./program.ts";
import { allExports, environmentVariables, surface, urlOptions } from "./surface.ts";

const exports = await allExports();

/** Each line under its heading. */
function entriesOf(text: string): Set<string> {
  let heading = "";
  return new Set(text.split("\n").map((line) => line.startsWith("# ") ? heading = line : `${heading}: ${line}`));
}

test("the public surface is the one in surface.txt", async () => {
  const [listed, now] = [entriesOf(read("tests/project/surface.txt")), entriesOf(await surface(exports))];
  assert.deepEqual([...listed.difference(now)], [], "These are gone or changed. Users' programs must keep working");
  assert.deepEqual([...now.difference(listed)], [], "These are new, and for good. If so meant, run deno task surface");
});

test("each export has a doc comment, and none has the type any", () => {
  const own = exports.filter(({ name }) => !name.startsWith("(mentioned)"));
  assert.ok(own.length > 100);
  assert.deepEqual(own.filter(({ documented }) => !documented).map(({ name }) => name), []);
  assert.deepEqual(exports.filter(({ lines }) => /\bany\b/.test(lines.join())).map(({ name }) => name), []);
});

test("the manual names every function, flag, URL option and environment variable", async () => {
  const words = new Set(filesIn("docs", ".md").flatMap((file) => read(file).match(/(--)?\w[\w-]*/g) ?? []));
  const functions = exports.filter(({ name, lines }) =>
    name.startsWith("tailrace") && /^(async )?function/.test(lines[0])
  );
  const names = [
    ...functions.map(({ name }) => /\w+$/.exec(name)![0]),
    ...Object.keys(FLAGS).map((flag) => `--${flag}`),
    ...(await urlOptions()).flatMap(([, options]) => options),
    ...environmentVariables(),
  ];
  assert.deepEqual(names.filter((name) => !words.has(name)), []);
});
