import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { type NewEvent, Pipeline } from "../../../mod.ts";
import * as Sqlite from "../../../connectors/sqlite/mod.ts";

/** A test with an empty folder outside the checkout. */
export function folderTest(name: string, body: (folder: string) => void | Promise<void>) {
  test(name, { timeout: 180_000 }, async () => {
    const folder = realpathSync(mkdtempSync(join(tmpdir(), "tailrace-test-")));
    try {
      await body(folder);
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  });
}

/** Events of seven ids in turn; every third has the tag `third`. */
export function deposits(count: number, first = 0): NewEvent[] {
  return Array.from({ length: count }, (_, index) => {
    const n = first + index;
    return {
      persistenceId: `account-${n % 7}`,
      sequenceNr: Math.floor(n / 7) + 1,
      manifest: "bank.Deposited",
      event: { n },
      tags: n % 3 === 0 ? ["third"] : [],
    };
  });
}

export function writeJournal(path: string, events: NewEvent[]) {
  return Pipeline.runPromise(
    Pipeline.from(events).pipe(Pipeline.to(Sqlite.journal()), Pipeline.provide(Sqlite.layer({ path }))),
  );
}

export function readJournal(path: string, source = Sqlite.eventTable()) {
  return Pipeline.collectPromise(Pipeline.from(source).pipe(Pipeline.provide(Sqlite.layer({ path }))));
}

export function keys(events: NewEvent[]) {
  return events.map((event) => `${event.persistenceId}/${String(event.sequenceNr).padStart(6, "0")}`);
}
