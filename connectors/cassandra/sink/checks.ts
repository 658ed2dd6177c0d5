import type { Replication } from "../../../core/cql_keyspace.ts";
import { usageError } from "../../../core/errors.ts";

/** Throws for a name that Cassandra allows no keyspace or table. */
export function checkNames(...names: ReadonlyArray<string>): void {
  for (const name of names) {
    if (typeof name === "string" && /^\w{1,48}$/.test(name)) continue;
    throw usageError(`"${name}" cannot name a keyspace or a table`, "Use up to 48 letters, digits and underscores");
  }
}

/** Throws unless there are counts, and all are whole and positive. */
export function checkCounts(option: string, counts: ReadonlyArray<number>): void {
  if (counts.length > 0 && counts.every((count) => Number.isSafeInteger(count) && count >= 1)) return;
  throw usageError(`The option ${option} cannot be "${counts.join(", ")}"`, "Use a whole number, 1 or more");
}

/** Throws for a number of copies that is not one. */
export function checkReplication(replication: Replication | undefined): void {
  checkCounts("replication", replication instanceof Object ? Object.values(replication) : [replication ?? 1]);
}
