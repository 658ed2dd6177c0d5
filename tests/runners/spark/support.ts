import assert from "node:assert/strict";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { scratchFolder } from "../../services/mod.ts";
import { sleep } from "../../support/pipelines.ts";

export const module = import.meta.resolve("./pipelines.ts");

export async function inFolder(body) {
  const folder = scratchFolder("spark");
  try {
    await body(folder.path);
  } finally {
    folder.remove();
  }
}

/** Writes a script for the command line, whose settings stand in its text. */
export function scriptFor(folder, settings) {
  const text = `import named from ${JSON.stringify(fileURLToPath(module))};\nexport default named(${
    JSON.stringify(settings)
  });`;
  writeFileSync(`${folder}/job.ts`, text);
  return `${folder}/job.ts`;
}

/** The text of a file, or of a folder's parts in the order of their names. */
export function outputOf(path) {
  const found = statSync(path, { throwIfNoEntry: false });
  const files = !found ? [] : found.isFile() ? [path] : readdirSync(path).sort().map((name) => `${path}/${name}`);
  return files.map((file) => readFileSync(file, "utf8")).join("");
}

export const rowsOf = (path) => outputOf(path).split("\n").filter(Boolean).map((line) => JSON.parse(line));

export async function until(what, holds) {
  for (const deadline = Date.now() + 240_000; !(await holds()); await sleep(100)) {
    assert.ok(Date.now() < deadline, `Gave up waiting until ${what}`);
  }
}

export function isAlive(pid) {
  try {
    process.kill(pid, 0);
    // Where nobody reaps orphans, a dead one stays as a zombie.
    return process.platform !== "linux" || !/^State:\s+Z/m.test(readFileSync(`/proc/${pid}/status`, "utf8"));
  } catch {
    return false;
  }
}
