// What releases have stored is kept under ./kept, and never changes. `deno task fixtures` adds what is missing.
import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { DatabaseSync } from "node:sqlite";
import { fileURLToPath } from "node:url";
import { crc32 } from "node:zlib";
import { placesTest } from "../conformance/places.ts";
import { dumpServer, restoreServer } from "./dumps.ts";

const KEPT = fileURLToPath(new URL("./kept", import.meta.url));
/** A release that changes a format names a new set here. The older sets stay, and are opened too. */
const NEWEST_SET = "1";
/** Stands for the folder that a set was made in, since checkpoints hold absolute paths. */
const FOLDER = "/kept-folder";

/**
 * A test for each kept copy of what `store(place, fixtures)` leaves in a folder and on the server that it `needs`.
 * `open` gets the same arguments, with the copy put back.
 */
export function keptTest(name, { needs, store, open }) {
  const slug = name.toLowerCase().replace(/^an? /, "").replace(/\W+/g, "_");
  const inPlace = (title, body) =>
    placesTest(title, [{ needs }], (newPlace, fixtures) => {
      const place = newPlace();
      // All tests share the broker's topics. Everything else is the test's own.
      return body(needs === "kafka" ? place : { ...place, table: "kept" }, fixtures);
    });
  if (process.env.TAILRACE_KEEP === "true" && !fs.existsSync(join(KEPT, NEWEST_SET, slug))) {
    inPlace(`${name} is kept`, async (place, fixtures) => {
      await store(place, fixtures);
      await dumpServer(place, fixtures);
      relocate(place.folder, namesOf(place));
      fs.cpSync(place.folder, join(KEPT, NEWEST_SET, slug), { recursive: true });
    });
  }
  const older = fs.readdirSync(KEPT).filter((set) => set !== NEWEST_SET && fs.existsSync(join(KEPT, set, slug)));
  for (const set of [...older, NEWEST_SET]) {
    inPlace(`${name} of set ${set} opens whole`, async (place, fixtures) => {
      fs.cpSync(join(KEPT, set, slug), place.folder, { recursive: true });
      relocate(place.folder, namesOf(place).map((pair) => pair.reverse()));
      await restoreServer(place, fixtures);
      await open(place, fixtures);
    });
  }
}

function namesOf({ folder, cassandra, kafka, table }) {
  const names = [[folder, FOLDER], [cassandra?.keyspace, "kept_keyspace"], [kafka && table, "kept_topic"]];
  return names.filter(([name]) => name);
}

function relocate(folder, names) {
  const renamed = (text) => names.reduce((result, [from, to]) => result.replaceAll(from, to), text);
  for (const file of fs.readdirSync(folder).map((name) => join(folder, name))) {
    if (file.endsWith(".cql")) fs.writeFileSync(file, renamed(fs.readFileSync(file, "utf8")));
    if (file.endsWith(".db")) editCheckpoints(file, renamed);
  }
}

const checksum = (text) => (crc32(text) >>> 0).toString(16).padStart(8, "0");

/** Changes the text of a SQLite store's checkpoints, and seals them again as docs/formats.md says. */
export function editCheckpoints(path, edit) {
  const database = new DatabaseSync(path);
  try {
    if (!database.prepare("SELECT 1 FROM sqlite_master WHERE name = 'tailrace_checkpoints'").get()) return;
    for (const { name, record } of database.prepare("SELECT name, record FROM tailrace_checkpoints").all()) {
      const [, body, seal] = /^(.*),"checksum":"(\w+)"}$/s.exec(record);
      assert.equal(checksum(body), seal);
      database.prepare("UPDATE tailrace_checkpoints SET record = ? WHERE name = ?")
        .run(`${edit(body)},"checksum":"${checksum(edit(body))}"}`, name);
    }
    const entries = database.prepare("SELECT name, section, key, value FROM tailrace_checkpoint_entries").all();
    for (const { name, section, key, value } of entries) {
      const text = edit(value.slice(8));
      database.prepare(
        "UPDATE tailrace_checkpoint_entries SET key = ?, value = ? WHERE name = ? AND section = ? AND key = ?",
      ).run(edit(key), checksum(edit(key) + text) + text, name, section, key);
    }
    database.exec("VACUUM");
  } finally {
    database.close();
  }
}

/** Notes what a run had delivered when it was cut off. */
export function note({ folder }, name, values) {
  fs.writeFileSync(join(folder, `${name}.delivered`), values.map((value) => `${value}\n`).join(""));
}

export function noted({ folder }, name) {
  return fs.readFileSync(join(folder, `${name}.delivered`), "utf8").split("\n").slice(0, -1);
}
