// Follows an Eventuate location, and answers its large deposits in a log of our own. To let the location replicate it:
// tailrace serve 'eventuate+sqlite:alerts.db?log=Alerts_default' --port 2553
import { Schema } from "effect";
import { Pipeline } from "tailrace";
import * as Eventuate from "tailrace/eventuate";
import * as Sqlite from "tailrace/sqlite";

const Deposited = Schema.Struct({ account: Schema.String, amount: Schema.Number });
const database = { path: "alerts.db" };

export default Pipeline.from(Eventuate.eventStream({ id: "alerts", host: "127.0.0.1", port: 2552 })).pipe(
  Pipeline.decode({ "bank.Deposited": Deposited }),
  Pipeline.filter((e) => e.payload.amount >= 10_000),
  // With its cause's vector time, an alert comes after that deposit at every location.
  Pipeline.map((e) => ({ payload: `Review ${e.payload.account}`, vectorTimestamp: e.vectorTimestamp })),
  Pipeline.to(Eventuate.log({ store: "sqlite", logId: "Alerts_default" })),
  Pipeline.provide(Sqlite.layer(database)),
  Pipeline.provide(Sqlite.checkpoints(database)),
);
