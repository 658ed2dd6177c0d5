// Reads events that the application stores with a serializer of its own, as text such as "savings|250".
import { Schema } from "effect";
import { Pipeline, type Serializer } from "tailrace";
import * as Cassandra from "tailrace/cassandra";
import * as Serializers from "tailrace/serializers";

const Deposited = Schema.Struct({ account: Schema.String, amount: Schema.Finite });

const delimited: Serializer = {
  id: 9001, // the `identifier` of the JVM serializer
  decode(bytes) {
    const [account, amount] = new TextDecoder().decode(bytes).split("|");
    return { account, amount: Number(amount) };
  },
};

export default Pipeline.from(Cassandra.eventTable({ keyspace: "akka" })).pipe(
  Pipeline.decode({ "bank.Deposited": Deposited }),
  Pipeline.map((e) => e.event),
  Pipeline.provide(Serializers.layer(delimited)),
  Pipeline.provide(Cassandra.layer({ contactPoints: ["127.0.0.1"] })),
);
