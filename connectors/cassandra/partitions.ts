// Finds the partitions of one id without trusting a partition size: it can be wrong, and partitions can be empty.
import * as Effect from "effect/Effect";
import { allRows, type CqlStatement, quoteName } from "../../core/cql.ts";
import type { TailraceError } from "../../core/errors.ts";
import type { TableSchema } from "./catalog.ts";
import { ID, PARTITION, SEQUENCE_NR } from "./layout.ts";
import type { OpenJournal } from "./open_journal.ts";

/** `near` tries the next few partitions. `far` tries many, and lists a small table. `everywhere` lists any table. */
export type Reach = "near" | "far" | "everywhere";

const NEAR = 4;
const FAR = 100;
/** Hosted services limit the keys in one query. */
const KEYS_PER_QUERY = 20;
const SMALL_TABLE_KEYS = 5_000;

/** The statement for the id and number of every partition. */
function selectPartitions({ partitionKey: [id], keyspace, name }: TableSchema): string {
  return `SELECT DISTINCT ${quoteName(id)}, partition_nr FROM ${quoteName(keyspace, name)}`;
}

/** The id's lowest partition above `above`, as far as `reach` can tell. */
export function nextPartition(
  journal: OpenJournal,
  id: string,
  above: number,
  reach: Reach,
): Effect.Effect<number | undefined, TailraceError> {
  const select = selectPartitions(journal.table);
  const lowest = Effect.fnUntraced(function* (statement: CqlStatement) {
    let found = Infinity;
    let from: string | undefined;
    do {
      const page = yield* journal.session.execute(statement, { from });
      for (const row of page.rows) {
        if (row[ID] === id && Number(row[PARTITION]) > above) found = Math.min(found, Number(row[PARTITION]));
      }
      from = page.next;
    } while (from !== undefined);
    return found;
  });
  const probe = (first: number, length: number): Effect.Effect<number, TailraceError> =>
    lowest({
      text: `${select} WHERE ${quoteName(journal.table.partitionKey[0])} = ? AND partition_nr IN ?`,
      values: [id, Array.from({ length }, (_, index) => first + index)],
    });
  return Effect.gen(function* () {
    let found = yield* probe(above + 1, NEAR);
    if (reach !== "near") {
      for (let ahead = NEAR + 1; found === Infinity && ahead <= FAR; ahead += KEYS_PER_QUERY) {
        found = yield* probe(above + ahead, KEYS_PER_QUERY);
      }
      if (found === Infinity) {
        found = yield* lowest({ text: reach === "far" ? `${select} LIMIT ${SMALL_TABLE_KEYS}` : select });
      }
    }
    if (found === Infinity) return undefined;
    // A busy writer can have filled a lower partition just after it was tried.
    while (found > above + 1) {
      const lower = yield* probe(above + 1, KEYS_PER_QUERY);
      if (lower >= found) break;
      found = lower;
    }
    return found;
  });
}

/** A partition at which a read from `sequenceNr` can begin. The size is only a guess: a row must confirm it. */
export function firstPartition(
  { session, layout }: OpenJournal,
  id: string,
  sequenceNr: number,
  size: number,
): Effect.Effect<number, TailraceError> {
  return Effect.gen(function* () {
    const home = Math.floor((sequenceNr - 1) / size);
    for (let partition = Math.max(0, home - 1); home > 0 && partition <= home + 1; partition++) {
      const { text, values } = layout.partitionFrom(id, partition, 1);
      const [first] = yield* allRows(session, { text: `${text} LIMIT 1`, values });
      if (first !== undefined && Number(first[SEQUENCE_NR]) <= sequenceNr) return partition;
    }
    return 0;
  });
}
