import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { placesTest } from "../conformance/places.ts";
import { JOB, newTrial } from "./trial.ts";

const CASES = [
  { sink: "NDJSON", store: "SQLite", full: "folder", freeKb: 16 },
  { sink: "Parquet", store: "SQLite", full: "folder", freeKb: 4 },
  { sink: "a SQLite table", store: "SQLite", full: "folder", freeKb: 48 },
  { sink: "NDJSON", store: "SQLite", full: "storeFolder", freeKb: 48 },
  { sink: "NDJSON", store: "SQLite", full: "folder", mount: false },
];
const EAGER = { run: { checkpointEveryMs: 0 } };

async function onFullDisk(trial, disk, freeKb) {
  const { bavail, bsize } = fs.statfsSync(disk);
  fs.writeFileSync(join(disk, "ballast"), new Uint8Array(bavail * bsize - freeKb * 1024));
  const outcome = await trial.start(EAGER).outcome;
  fs.rmSync(join(disk, "ballast"));
  return outcome;
}

/** Where nothing can be mounted, writes fail at a limit on the size of every file. */
function underSizeLimit(trial) {
  const command = [process.execPath, "run", ...process.versions.bun ? [] : ["-A", "--quiet"], fileURLToPath(JOB)];
  const { status, stderr } = spawnSync("sh", ["-c", `trap '' XFSZ; ulimit -f 128; exec "$@"`, "sh", ...command], {
    env: { ...process.env, ...trial.envFor(EAGER) },
    encoding: "utf8",
  });
  return { code: status, stderr };
}

for (const { full, freeKb, mount = true, ...entry } of CASES) {
  const what = !mount ? "a limit on file sizes" : `a full disk under ${full === "folder" ? entry.sink : "the store"}`;
  placesTest(`${what} stops the run with the cause, and loses nothing`, [], async (newPlace) => {
    const place = newPlace();
    const disk = join(place.folder, "disk");
    fs.mkdirSync(disk);
    const mounted = mount && spawnSync("mount", ["-t", "tmpfs", "-o", "size=16m", "tmpfs", disk]).status === 0;
    try {
      const trial = await newTrial(entry, { ...place, [full]: disk }, {});
      await trial.killAt("after commit");
      const { code, stderr } = mounted ? await onFullDisk(trial, disk, freeKb) : underSizeLimit(trial);
      assert.equal(code, 1, stderr);
      assert.match(stderr, /^TailraceError \(failed\)/);
      assert.match(stderr, mounted ? /disk is full/ : /largest size|I\/O error/i);
      assert.ok(stderr.includes(mounted ? disk : place.folder), `It does not name the file: ${stderr}`);
      assert.match(stderr, /\n.*(space|room)/);
      await trial.finish();
    } finally {
      if (mounted) spawnSync("umount", ["--lazy", disk]);
    }
  });
}
