// Copies a journal to a new keyspace, and gives an old event type its new name and shape on the way.
import { Pipeline } from "tailrace";
import * as Cassandra from "tailrace/cassandra";
import * as Serializers from "tailrace/serializers";

const upcasters = Serializers.upcasters({
  from: "bank.Paid",
  to: "bank.Deposited",
  upcast: (old: { account: string; euros: number }) => ({ account: old.account, amount: old.euros }),
});

export default Pipeline.from(Cassandra.eventTable({ keyspace: "akka", duplicates: "repair" })).pipe(
  Pipeline.map((e) => e), // a copy with no step decodes nothing, and so would upcast nothing
  Pipeline.to(Cassandra.journal({ keyspace: "pekko" })),
  Pipeline.provide(upcasters),
  Pipeline.provide(Cassandra.layer({ contactPoints: ["127.0.0.1"] })),
);
