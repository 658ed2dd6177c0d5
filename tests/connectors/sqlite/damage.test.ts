import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import * as Effect from "effect/Effect";
import { Pipeline } from "../../../mod.ts";
import { databaseAt } from "../../../connectors/sqlite/database.ts";
import { scheme } from "../../../connectors/sqlite/url.ts";
import { failureOf, withLogs } from "../../support/pipelines.ts";
import { deposits, folderTest, readJournal, writeJournal } from "./fixtures.ts";

folderTest("damaged rows stop a read, or are skipped with a warning each", async (folder) => {
  const path = join(folder, "j.db");
  await writeJournal(path, deposits(21));
  const database = new DatabaseSync(path);
  database.exec(`UPDATE tailrace_events SET tags = '[oops' WHERE ordering = 7;
    UPDATE tailrace_events SET sequence_nr = 9007199254740993 WHERE ordering = 21`);
  database.close();
  for (const [query, readable] of [["", 19], ["?persistenceId=account-6", 1]]) {
    const read = (skipDamaged) => {
      const { endpoint, layer } = scheme.source(`sqlite:${path}${query}`, { follow: false, raw: false, skipDamaged });
      return Pipeline.collect(Pipeline.from(endpoint).pipe(Pipeline.provide(layer)));
    };
    assert.match((await failureOf(read(false))).message, /stored tags[^]*"account-6", sequence number 1[^]*ordering 7/);
    const { result, logs } = await withLogs(read(true));
    assert.equal(result.length, readable);
    assert.deepEqual(logs.map((line) => line.split(".")[0]), [
      'Skipped "account-6", sequence number 1',
      'Skipped "account-6", sequence number past 2^53',
    ]);
  }
});

folderTest("a corrupt file is called damaged", async (folder) => {
  const path = join(folder, "j.db");
  await writeJournal(path, deposits(2000));
  const bytes = readFileSync(path);
  for (const corrupt of [bytes.subarray(0, 20_000), bytes.map((byte, at) => at < 16_384 ? byte : 0), bytes.slice(9)]) {
    writeFileSync(path, corrupt);
    await assert.rejects(readJournal(path), /damaged[^]*backup/);
  }
});

folderTest("a full disk is named, and the transaction leaves nothing", async (folder) => {
  await Effect.runPromise(Effect.scoped(Effect.gen(function* () {
    const connection = yield* databaseAt({ path: join(folder, "full.db") }).open("write");
    yield* connection.write((it) => (it.run("CREATE TABLE t (b)"), it.all("PRAGMA max_page_count = 10")));
    const error = yield* Effect.flip(connection.write((it) => {
      for (const size of [1, 1_000_000]) it.run("INSERT INTO t VALUES (zeroblob(?))", size);
    }));
    assert.match(error.message, /full\.db: the disk is full\n.*Free some space/);
    assert.deepEqual(yield* connection.read((it) => it.all("SELECT * FROM t")), []);
  })));
});
