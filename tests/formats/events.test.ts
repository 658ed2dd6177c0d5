// Stored events, with every field: in the SQLite journal, an Eventuate log, a raw export and dead letters.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { Pipeline } from "tailrace";
import * as Eventuate from "tailrace/eventuate";
import * as Files from "tailrace/files";
import * as Sqlite from "tailrace/sqlite";
import { readJournal, writeJournal } from "../connectors/sqlite/fixtures.ts";
import { keptTest } from "./kept.ts";

const envelope = { tags: ["a", "é"], timestamp: 1_700_000_000_000, writerUuid: "writer", partition: 0 };
const EVENTS = [
  { event: { amount: 2n ** 62n + 1n, text: "é😀" }, manifest: "bank.Deposited", metadata: "from a test" },
  { event: "text" },
  { event: 7 },
  { event: Uint8Array.of(0, 255) },
].map((fields, index) => ({ persistenceId: "Account|1", sequenceNr: index + 1, ...envelope, ...fields }));

const plain = (value) => value instanceof Uint8Array ? Uint8Array.from(value) : value;

function assertHolds(found, expected) {
  const picked = found.map((value, index) =>
    Object.fromEntries(Object.keys(expected[index] ?? {}).map((field) => [field, plain(value[field])]))
  );
  assert.deepEqual(picked, expected);
}

const journal = ({ folder }) => join(folder, "events.db");
const inFile = (place) => Pipeline.provide(Sqlite.layer({ path: journal(place) }));
const eventsIn = (path) => Pipeline.collectPromise(Pipeline.from(Files.read(path, { as: "events" })));

function raiseVersions(place) {
  const database = new DatabaseSync(journal(place));
  database.exec("UPDATE tailrace_formats SET version = 999");
  database.close();
}

keptTest("a SQLite journal", {
  store: (place) => writeJournal(journal(place), EVENTS),
  async open(place) {
    assertHolds(await readJournal(journal(place)), EVENTS);
    assertHolds(await readJournal(journal(place), Sqlite.eventsByTag({ tag: "é" })), EVENTS);
    raiseVersions(place);
    await assert.rejects(readJournal(journal(place)), /999.*(newer|Upgrade)/is);
  },
});

const DURABLE = [{
  payload: "text",
  emitterAggregateId: "aggregate",
  customDestinationAggregateIds: ["other"],
}, { payload: Uint8Array.of(0, 255) }];

keptTest("an Eventuate log in SQLite", {
  store: (place) =>
    Pipeline.runPromise(
      Pipeline.from(DURABLE).pipe(Pipeline.to(Eventuate.log({ store: "sqlite", logId: "L" })), inFile(place)),
    ),
  async open(place) {
    const read = () => Pipeline.collectPromise(Pipeline.from(Eventuate.embeddedEvents("L")).pipe(inFile(place)));
    const stamped = (event, index) => ({
      ...event,
      emitterId: "tailrace",
      localSequenceNr: index + 1,
      vectorTimestamp: { L: index + 1 },
    });
    assertHolds(await read(), DURABLE.map(stamped));
    raiseVersions(place);
    await assert.rejects(read(), /999.*(newer|Upgrade)/is);
  },
});

/** A file of lines that some steps make from the journal, and that must give its events back. */
function keptLines(name, steps, check) {
  const lines = ({ folder }) => join(folder, "events.ndjson");
  keptTest(name, {
    async store(place) {
      await writeJournal(journal(place), EVENTS);
      await Pipeline.runPromise(Pipeline.from(Sqlite.eventTable()).pipe(...steps(lines(place)), inFile(place)));
    },
    async open(place) {
      const imported = await eventsIn(lines(place));
      assertHolds(imported, EVENTS);
      assert.deepEqual(
        imported.map(({ raw }) => plain(raw)),
        (await readJournal(journal(place))).map((e) => plain(e.raw)),
      );
      await check?.(lines(place));
      const text = readFileSync(lines(place), "utf8");
      writeFileSync(lines(place), text.replaceAll(/("rawFormat"|"format"):1/g, "$1:999"));
      await assert.rejects(eventsIn(lines(place)), /999.*(newer|Upgrade)/is);
    },
  });
}

keptLines("a raw export", (path) => [Pipeline.to(Files.ndjson(path, { raw: true }))]);

keptLines("dead letters", (path) => [
  Pipeline.map(({ sequenceNr }) => sequenceNr),
  Pipeline.map(() => assert.fail("No good"), { name: "strict", onError: { deadLetters: Files.ndjson(path) } }),
  Pipeline.forEach(() => {}),
], async (path) => {
  const letters = (await Pipeline.collectPromise(Pipeline.from(Files.read(path)))).map((line) => line.deadLetter);
  assertHolds(letters, EVENTS.map(({ sequenceNr }) => ({ format: 1, step: "strict", value: sequenceNr })));
  assert.match(letters[0].cause, /No good/);
});
