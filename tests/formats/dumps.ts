// A keyspace or a database as a file of statements in a place's folder.
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";

const CQL = "keyspace.cql";
const SQL = "database.sql";

export async function dumpServer({ folder }, { cassandra, postgres }) {
  if (cassandra) fs.writeFileSync(join(folder, CQL), (await cqlOf(cassandra)).join("\n"));
  if (postgres) {
    const dump = execFileSync("pg_dump", ["--inserts", "--no-owner", postgres.url], { encoding: "utf8" });
    fs.writeFileSync(join(folder, SQL), dump.replace(/^(--.*|\\.*|SET .*|SELECT pg_catalog.*|)\n/gm, ""));
  }
}

export async function restoreServer({ folder }, { cassandra, postgres }) {
  if (postgres) await postgres.query(fs.readFileSync(join(folder, SQL), "utf8"));
  if (cassandra) {
    for (const line of fs.readFileSync(join(folder, CQL), "utf8").split("\n")) await cassandra.client.execute(line);
  }
}

async function cqlOf({ client, keyspace }) {
  const statements = [];
  for (const { type, name, create_statement } of (await client.execute(`DESCRIBE KEYSPACE ${keyspace}`)).rows) {
    if (type === "keyspace") continue;
    // Of a table's options, only the order and the comment are Tailrace's.
    statements.push(
      create_statement.replace(/\n +AND (?!comment)[^\n;]*/g, "").replace(/\s+/g, " "),
    );
    if (type !== "table") continue;
    const { rows } = await client.execute(`SELECT JSON * FROM ${keyspace}."${name}"`);
    for (const { "[json]": json } of rows) {
      const row = json.replace(/, "\w+": null/g, "").replaceAll("'", "''");
      statements.push(`INSERT INTO ${keyspace}."${name}" JSON '${row}' DEFAULT UNSET;`);
    }
  }
  return statements;
}
