// Joins two pipelines with SQL. It needs no server: deno run -A examples/sql.ts
import * as BigDecimal from "effect/BigDecimal";
import * as Schema from "effect/Schema";
import { Pipeline } from "tailrace";
import * as Sql from "tailrace/sql";

const deposits = Sql.frame(
  Pipeline.from([["a-1", "0.10"], ["a-2", "7.00"], ["a-1", "0.20"]]).pipe(
    Pipeline.map(([account, amount]) => ({ account, amount: BigDecimal.fromStringUnsafe(amount) })),
  ),
  Schema.Struct({ account: Schema.String, amount: Schema.BigDecimal }),
);

const owners = Sql.frame(
  [{ account: "a-1", owner: "O'Hara" }, { account: "a-2", owner: "Okafor" }],
  Schema.Struct({ account: Schema.String, owner: Schema.String }),
);

const totals = Sql.query(
  "SELECT owner, sum(amount) AS total FROM deposits JOIN owners USING (account) WHERE owner = $owner GROUP BY owner",
  { deposits, owners },
  { params: { owner: "O'Hara" }, schema: Schema.Struct({ owner: Schema.String, total: Schema.BigDecimal }) },
);

for (const { owner, total } of await Sql.collectPromise(totals)) console.log(owner, BigDecimal.format(total));
