// The SQL that a run sends. It is made of numbers and of names that the run has generated, never of a user's text.
import { HEARTBEAT_KEY, HOME, ORDER_KEY } from "./frames.ts";

/** The view with the one row that every task is told. */
export const BRIEFING_VIEW = "briefing";

const TABS = "ROW FORMAT DELIMITED FIELDS TERMINATED BY '\\t'";

/** Runs a shipped shell script. Spark puts it in a folder whose name it does not tell. */
function shipped(script: string, argument: string): string {
  return `for f in ${script} */${script}; do [ -f $f ] && exec sh $f ${argument}; done; exit 127`;
}

/** One stage: shuffles rows to their tasks by label, sorts them, and pipes them through the worker. */
export function stageSql(launcher: string, inputs: ReadonlyArray<string>, tasks: number): string {
  const shuffled = `SELECT /*+ REPARTITION(${tasks}, b) */ * FROM (${inputs.join(" UNION ALL ")}) SORT BY k`;
  // The briefing joins its row after the shuffle, whose files it must stay out of.
  const frame = `IF(k = '${ORDER_KEY}', concat((SELECT v FROM ${BRIEFING_VIEW}), v), v)`;
  const piped = `SELECT TRANSFORM(b, k, ${frame}) ${TABS} USING '${shipped(launcher, "work")}' ` +
    `AS (b INT, k STRING, v STRING) ${TABS} FROM (${shuffled})`;
  // A cancelled task that waits for a script keeps its core. Sleeping makes it notice that it has been interrupted.
  return `SELECT * FROM (${piped}) WHERE k <> '${HEARTBEAT_KEY}' OR reflect('java.lang.Thread', 'sleep', 1L) = ''`;
}

/** The rows that the coordinator has put in a view for one stage. */
export function inboundSql(view: string, stage: number): string {
  return `SELECT b, k, v FROM ${view} WHERE s = ${stage}`;
}

export function parkSql(table: string, stage: string): string {
  return `CACHE LAZY TABLE ${table} OPTIONS('storageLevel' 'DISK_ONLY') AS ${stage}`;
}

export function parkedSql(table: string, side: "home" | "onward"): string {
  return `SELECT * FROM ${table} WHERE b ${side === "home" ? "=" : "<>"} ${HOME}`;
}

/** Runs a command in several tasks, which Spark spreads over its executors, and gives the lines that it prints. */
export function everywhereSql(command: string, tasks: number): string {
  return `SELECT TRANSFORM(id) ${TABS} USING 'cat >/dev/null; ${command}' AS (line STRING) ${TABS} ` +
    `FROM range(0, ${tasks}, 1, ${tasks})`;
}

export function stopSql(launcher: string, tasks: number): string {
  return everywhereSql(shipped(launcher, "stop"), tasks);
}
