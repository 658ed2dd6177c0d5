// Never run: `deno task check` holds it. Each @ts-expect-error fails the check if the mistake below it compiles.
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Schema from "effect/Schema";
import { type JournalEvent, Pipeline, Sink, type Source } from "../../mod.ts";

class Database extends Context.Service<Database, { readonly rate: number }>()("Database") {}
declare const journal: Source.Source<JournalEvent, Database>;
const database = Pipeline.provide(Layer.succeed(Database, { rate: 1 }));
const totals = Sink.make<{ key: string; value: number }>({ name: "totals", write: () => {} });

const events = Pipeline.from(journal).pipe(Pipeline.decode({
  Deposited: Schema.Struct({ account: Schema.String, amount: Schema.Number }),
  Closed: Schema.Struct({ account: Schema.String }),
}));

const balances = events.pipe(
  Pipeline.keyBy((e) => e.event.account),
  Pipeline.fold(0, (sum, e) => e.type === "Deposited" ? sum + e.event.amount : sum),
  Pipeline.to(totals),
);
Effect.runPromise(Pipeline.run(balances.pipe(database)));

// @ts-expect-error: the layer is missing
Effect.runPromise(Pipeline.run(balances));
// @ts-expect-error: the layer is missing
Pipeline.runPromise(balances);
// @ts-expect-error: only one of the types has an amount
events.pipe(Pipeline.map((e) => e.event.amount));
// @ts-expect-error: fold needs keyBy
events.pipe(Pipeline.fold(0, (count) => count + 1));
// @ts-expect-error: the sink takes other values
events.pipe(Pipeline.to(totals));
// @ts-expect-error: there is no sink
Pipeline.run(events);

const converted = Pipeline.from([1, "a"]).pipe(
  Pipeline.filter((value) => typeof value === "number"),
  Pipeline.mapAsync((n) => Promise.resolve([n])),
  Pipeline.flatMap((list) => list),
  Pipeline.mapAsync((n) => Effect.map(Database, ({ rate }) => (n * rate).toFixed())),
  Pipeline.take(1),
);
Pipeline.collectPromise(converted.pipe(database)) satisfies Promise<string[]>;
// @ts-expect-error: the Effect's service is missing
Pipeline.collectPromise(converted);

export const merged: Pipeline.Pipeline<number | string> = Pipeline.merge([1], Pipeline.from(["a"]));
export const branched: Pipeline.Pipeline<number> = Pipeline.from([1]).pipe(
  Pipeline.branch((all) =>
    all.pipe(Pipeline.map((n) => n.toFixed()), Pipeline.to(Sink.make<string>({ name: "text", write: () => {} })))
  ),
);
