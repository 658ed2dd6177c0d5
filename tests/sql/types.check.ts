// Never run: `deno task check` holds it. Each @ts-expect-error fails the check if the mistake below it compiles.
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Schema from "effect/Schema";
import { Pipeline, type Source } from "../../mod.ts";
import * as Sql from "../../sql/mod.ts";

class Database extends Context.Service<Database, { readonly rate: number }>()("Database") {}
declare const source: Source.Source<{ account: string; amount: number }, Database>;
const database = Layer.succeed(Database, { rate: 1 });
const Deposit = Schema.Struct({ account: Schema.String, amount: Schema.Int });

const deposits = Sql.frame(source, Deposit);
const owners = Sql.frame([{ account: "a-1", owner: "Okafor" }]);
const totals = Sql.query("FROM deposits JOIN owners USING (account)", { deposits, owners }, { schema: Deposit });

Effect.runPromise(Effect.provide(Sql.collect(totals), database)) satisfies Promise<Array<{ amount: number }>>;
Sql.collectPromise(Sql.query("FROM owners", { owners })) satisfies Promise<Sql.Row[]>;
Sql.collectPromise(Sql.query("SELECT 1", {}, { schema: Schema.Int })) satisfies Promise<number[]>;
Pipeline.from(Sql.toStream(totals)).pipe(Pipeline.map((row) => row.amount + 1));
// What is kept needs its sources' layers no longer.
Effect.map(Sql.cache(totals), (kept) => Sql.collectPromise(kept));

// @ts-expect-error: a query needs the layers of its tables
Sql.collectPromise(totals);
// @ts-expect-error: the values do not fit the Schema
Sql.frame([{ account: "a-1", amount: "5" }], Deposit);
// @ts-expect-error: a pipeline is no DataFrame
Sql.query("FROM numbers", { numbers: Pipeline.from([1]) });
// @ts-expect-error: without a Schema, nothing is known of a cell
Sql.collectPromise(owners).then(([row]) => row.owner.length);
// @ts-expect-error: SQL has no type for an object as a parameter
Sql.query("SELECT $filter", {}, { params: { filter: { account: "a-1" } } });
// @ts-expect-error: a limit has a unit
Sql.collect(owners, { memoryLimit: 500 });
