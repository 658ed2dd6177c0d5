import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { Pipeline, Sink } from "../../../mod.ts";
import * as Sqlite from "../../../connectors/sqlite/mod.ts";
import { deposits, folderTest, keys, readJournal, writeJournal } from "./fixtures.ts";

function exec(path: string, sql: string) {
  const database = new DatabaseSync(path);
  database.exec(sql);
  database.close();
}

folderTest("a journal keeps every envelope field, and payloads of any size", async (folder) => {
  const path = join(folder, "j.db");
  const full = {
    persistenceId: "o'; --\0é😀",
    sequenceNr: Number.MAX_SAFE_INTEGER,
    manifest: "a.B#2",
    event: { wide: 2n ** 62n + 1n },
    tags: ["x", 'y"z'],
    partition: 0,
    timestamp: 1_700_000_000_123,
    writerUuid: "w",
    eventManifest: "v2",
    metadata: "note",
  };
  const blobs = [0, 300, 16_384, 16_385, 0, 5_000_000, 5_000_000, 7].map((size, index) => ({
    persistenceId: "blobs",
    sequenceNr: index + 1,
    event: new Uint8Array(size).map((_, at) => at * 7 + index),
  }));
  await writeJournal(path, [full, ...blobs]);
  const events = await readJournal(path);
  const { raw: _raw, rawMetadata: _meta, serializerId: _id, ...envelope } = events.pop()!;
  assert.deepEqual(envelope, { ...full, type: "a.B" });
  assert.deepEqual(events.map((e) => new Uint8Array(e.event as Uint8Array)), blobs.map((e) => e.event));
  assert.deepEqual(readdirSync(folder), ["j.db"]);
});

for (const count of [2500, 10_500]) {
  folderTest(`each source gives ids in sequence order, of ${count} events written backwards`, async (folder) => {
    const path = join(folder, "j.db");
    const events = deposits(count);
    await writeJournal(path, events.toReversed());
    assert.deepEqual(keys(await readJournal(path)), keys(events).sort());
    assert.deepEqual(
      keys(await readJournal(path, Sqlite.eventsByTag({ tag: "third" }))),
      keys(events.filter((e) => e.tags!.length > 0)).sort(),
    );
    const range = { persistenceId: "account-3", fromSequenceNr: 5, toSequenceNr: 1200 };
    assert.deepEqual(
      keys(await readJournal(path, Sqlite.eventsByPersistenceId(range))),
      keys(events.filter((e) => e.persistenceId === "account-3" && e.sequenceNr >= 5 && e.sequenceNr <= 1200)),
    );
  });
}

folderTest("a repeated write changes nothing; a different or malformed event is refused", async (folder) => {
  const path = join(folder, "j.db");
  await writeJournal(path, deposits(10));
  await writeJournal(path, deposits(20));
  const [first] = deposits(1);
  await assert.rejects(
    writeJournal(path, [{ ...first, event: { n: -1 } }]),
    /different event[^]*"account-0", sequence number 1/,
  );
  await assert.rejects(writeJournal(path, [{ ...first, sequenceNr: 1.5 }]), /whole number/);
  await assert.rejects(writeJournal(path, [{ ...first, persistenceId: "\ud800" }]), /well-formed/);
  assert.deepEqual(keys(await readJournal(path)), keys(deposits(20)).sort());
});

folderTest("a follower gets later events once, and resumes from a checkpoint in the same file", async (folder) => {
  const path = join(folder, "j.db");
  await writeJournal(path, deposits(30));
  const seen: number[] = [];
  const followUntil = (total: number, onFirst: () => Promise<unknown>) => {
    const stop = new AbortController();
    let writing: Promise<unknown> | undefined;
    const write = (events: readonly { event: unknown }[]) => {
      writing ??= onFirst();
      if (seen.push(...events.map((e) => (e.event as { n: number }).n)) >= total) stop.abort();
    };
    const job = Pipeline.from(Sqlite.eventsByTag({ tag: "third", follow: true })).pipe(
      Pipeline.to(Sink.make({ name: "seen", write })),
      Pipeline.provide(Sqlite.layer({ path })),
      Pipeline.provide(Sqlite.checkpoints({ path })),
    );
    return Pipeline.runPromise(job, { name: "follower", stop: stop.signal }).then(() => writing);
  };
  await followUntil(20, () => writeJournal(path, deposits(30, 30)));
  await writeJournal(path, deposits(30, 60));
  await followUntil(30, async () => {});
  assert.deepEqual(seen.sort((a, b) => a - b), Array.from({ length: 30 }, (_, n) => n * 3));
});

folderTest("what is no journal is refused and left as it was", async (folder) => {
  const [missing, text, other, newer] = ["missing", "text", "other", "newer"].map((name) => join(folder, name));
  writeFileSync(text, "plain text, long enough to be mistaken for a header");
  exec(other, "CREATE TABLE t (a)");
  const before = readFileSync(other);
  await writeJournal(newer, deposits(1));
  exec(newer, "UPDATE tailrace_formats SET version = 2");
  await assert.rejects(readJournal(missing), /does not exist/);
  await assert.rejects(readJournal(text), /is not a SQLite database/);
  await assert.rejects(writeJournal(text, deposits(1)), /is not a SQLite database/);
  await assert.rejects(readJournal(other), /holds no Tailrace journal/);
  await assert.rejects(readJournal(newer), /format 2[^]*newer Tailrace/);
  assert.deepEqual(readdirSync(folder).sort(), ["newer", "other", "text"]);
  assert.deepEqual(readFileSync(other), before);
});

folderTest("a locked database is waited for", async (folder) => {
  const path = join(folder, "j.db");
  await writeJournal(path, deposits(1));
  const holder = new DatabaseSync(path);
  holder.exec("BEGIN EXCLUSIVE");
  setTimeout(() => holder.close(), 300);
  await writeJournal(path, deposits(5));
  assert.equal((await readJournal(path)).length, 5);
});
