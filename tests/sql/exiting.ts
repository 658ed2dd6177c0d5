// Exits while a query's rows are on disk, in the folder that its argument names.
import process from "node:process";
import * as Sql from "../../sql/mod.ts";

async function* rows() {
  yield { secret: 1 };
  process.exit(7);
}

await Sql.collectPromise(Sql.frame(rows()), { tempDir: process.argv[2] });
