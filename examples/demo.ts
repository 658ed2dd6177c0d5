// Writes a small bank's journal to a temporary SQLite file, then replays it into balances: deno task demo
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as Schema from "effect/Schema";
import { type NewEvent, Pipeline } from "tailrace";
import * as Sqlite from "tailrace/sqlite";

const Movement = Schema.Struct({ account: Schema.String, amount: Schema.Number });

/** An account is opened; then two deposits and a withdrawal take turns. */
function history(account: string, movements: number): NewEvent[] {
  const persistenceId = `Account|${account}`;
  const events: NewEvent[] = [{ persistenceId, sequenceNr: 1, manifest: "bank.Opened", event: { account } }];
  for (let n = 1; n <= movements; n++) {
    const manifest = n % 3 === 0 ? "bank.Withdrawn" : "bank.Deposited";
    events.push({ persistenceId, sequenceNr: n + 1, manifest, event: { account, amount: 10 + (n * 37) % 90 } });
  }
  return events;
}

const folder = mkdtempSync(join(tmpdir(), "tailrace-demo-"));
try {
  const database = Sqlite.layer({ path: join(folder, "journal.db") });

  const { written } = await Pipeline.runPromise(
    Pipeline.from([...history("checking", 600), ...history("savings", 300), ...history("travel", 97)]).pipe(
      Pipeline.to(Sqlite.journal()),
      Pipeline.provide(database),
    ),
  );
  console.log(`Wrote ${written} events to a temporary SQLite journal. Replaying it gives:\n`);

  const accounts = await Pipeline.collectPromise(
    Pipeline.from(Sqlite.eventTable()).pipe(
      Pipeline.decode({ "bank.Deposited": Movement, "bank.Withdrawn": Movement }),
      Pipeline.keyBy((e) => e.event.account),
      Pipeline.fold({ movements: 0, balance: 0 }, ({ movements, balance }, e) => ({
        movements: movements + 1,
        balance: e.type === "bank.Deposited" ? balance + e.event.amount : balance - e.event.amount,
      })),
      Pipeline.provide(database),
    ),
  );

  const rows = accounts.map(({ key, value }) => [key, String(value.movements), String(value.balance)]);
  for (const [account, movements, balance] of [["account", "movements", "balance"], ...rows]) {
    console.log(`  ${account.padEnd(10)}${movements.padStart(10)}${balance.padStart(10)}`);
  }
  console.log("\nThe pipeline is in examples/demo.ts. For your own journal, see: deno task tailrace --help");
} finally {
  rmSync(folder, { recursive: true });
}
