// What a query needs of the table `events`. Whatever is not understood for certain needs everything.
import { nodesIn, sameName, type Syntax } from "../../sql/syntax.ts";

/** A superset of the events that a query can see. */
export interface Selection {
  readonly ids: ReadonlyArray<string>;
  readonly fromSequenceNr?: number;
  readonly toSequenceNr?: number;
}

export const TABLE = "events";

const MOST_IDS = 16;
/** These reach tables or columns without naming them in the tree. */
const INDIRECT = ["TABLE_FUNCTION", "SHOW_REF", "PIVOT"];
const INTEGERS = ["INTEGER", "BIGINT"];
/** For `sequenceNr OP n`: what to add to `n` for the lowest and the highest number that passes. */
const BOUNDS: Readonly<Record<string, readonly [low: number, high: number]>> = {
  COMPARE_EQUAL: [0, 0],
  COMPARE_GREATERTHAN: [1, Infinity],
  COMPARE_GREATERTHANOREQUALTO: [0, Infinity],
  COMPARE_LESSTHAN: [-Infinity, -1],
  COMPARE_LESSTHANOREQUALTO: [-Infinity, 0],
};

const isEvents = (node: Syntax | undefined): boolean => node?.type === "BASE_TABLE" && sameName(node.table_name, TABLE);

/** Every dotted name in a query, as its parts. */
export function pathsIn(syntax: Syntax | undefined): string[][] {
  return [...nodesIn(syntax)].flatMap((node) =>
    node.class === "COLUMN_REF" ? [node.column_names] : (node.using_columns ?? []).map((name: string) => [name])
  );
}

/** The dotted names without their table's, and without those that the query has given to its own expressions. */
export function columnPathsIn(syntax: Syntax | undefined): string[][] {
  const aliased = [...nodesIn(syntax)].filter(({ alias }) => alias);
  const tables = [TABLE, ...aliased.filter((node) => !node.class).map(({ alias }) => alias)];
  // In `sum(n) AS n` the name is a column's too.
  const own = aliased.filter((node) => node.class && !pathsIn(node).flat().some((part) => sameName(part, node.alias)));
  return pathsIn(syntax)
    .filter((path) => path.length > 1 || !own.some(({ alias }) => sameName(alias, path[0])))
    .map((path) => path.length > 1 && tables.some((table) => sameName(table, path[0])) ? path.slice(1) : path);
}

/** Whether a query makes columns of the fields in one, as `event.*` does. */
export function spreadsFields(syntax: Syntax | undefined): boolean {
  return [...nodesIn(syntax)].some((node) =>
    (node.class === "STAR" && Boolean(node.relation_name || node.expr)) || sameName(node.function_name, "unnest")
  );
}

/** Whether a query can reach no column and no field but through {@link pathsIn}. */
export function namesAllItUses(syntax: Syntax | undefined): boolean {
  if (syntax === undefined) return false;
  const nodes = [...nodesIn(syntax)];
  const wholeRows = nodes.filter(isEvents).flatMap(({ alias }) => [alias, TABLE]);
  return !pathsIn(syntax).some((path) => wholeRows.some((name) => sameName(name, path.at(-1)!))) &&
    !nodes.some((node) =>
      INDIRECT.includes(node.type) || node.class === "STAR" || node.class === "POSITIONAL_REFERENCE" ||
      node.ref_type === "NATURAL" || (isEvents(node) && node.column_name_alias?.length > 0) ||
      // `type.upper()` is a call whose schema is a column. Syntax such as `[1]` has the schema main.
      (typeof node.function_name === "string" && Boolean(node.catalog || (node.schema && node.schema !== "main")))
    );
}

/** The events outside which no row can affect the answer, if the query confines itself to a few ids. */
export function selectionOf(syntax: Syntax | undefined): Selection | undefined {
  const nodes = [...nodesIn(syntax)];
  const shadowed = nodes.some((node) => node.cte_map?.map?.some(({ key }: Syntax) => sameName(key, TABLE)));
  if (shadowed || nodes.filter(isEvents).length !== 1 || nodes.some(({ type }) => INDIRECT.includes(type))) return;
  // Only a WHERE right above the table sees its rows before a join, a limit, a window or a sample does.
  const select = nodes.find((node) => node.type === "SELECT_NODE" && isEvents(node.from_table));
  const table = select?.from_table;
  if (select === undefined || select.sample || table.sample || table.column_name_alias?.length > 0) return;

  const isColumn = (node: Syntax, name: string): boolean => {
    const path: string[] = node.class === "COLUMN_REF" ? node.column_names : [];
    return sameName(path.at(-1), name) &&
      (path.length === 1 || (path.length === 2 && sameName(path[0], table.alias || TABLE)));
  };
  let ids: string[] | undefined;
  let [low, high] = [1, Infinity];
  for (const condition of conjunctsOf(select.where_clause)) {
    ids ??= idsIn(condition, (node) => isColumn(node, "persistenceId"));
    const [from, to] = rangeIn(condition, (node) => isColumn(node, "sequenceNr"));
    [low, high] = [Math.max(low, from), Math.min(high, to)];
  }
  if (ids === undefined || ids.length > MOST_IDS) return;
  return {
    ids: [...new Set(ids)],
    fromSequenceNr: low > 1 && Number.isSafeInteger(low) ? low : undefined,
    toSequenceNr: Number.isSafeInteger(high) ? Math.max(1, high) : undefined,
  };
}

function conjunctsOf(condition: Syntax | undefined): Syntax[] {
  if (!condition) return [];
  return condition.type === "CONJUNCTION_AND" ? condition.children.flatMap(conjunctsOf) : [condition];
}

function constantOf(node: Syntax, types: ReadonlyArray<string>): unknown {
  return node.class === "CONSTANT" && types.includes(node.value.type.id) ? node.value.value : undefined;
}

function idsIn(condition: Syntax, isId: (node: Syntax) => boolean): string[] | undefined {
  const { type, left, right, children } = condition;
  if (type === "CONJUNCTION_OR") {
    const each: Array<string[] | undefined> = children.map((child: Syntax) => idsIn(child, isId));
    return each.every((ids) => ids !== undefined) ? each.flat() : undefined;
  }
  const [subject, ...others]: Syntax[] = type === "COMPARE_IN"
    ? children
    : type === "COMPARE_EQUAL"
    ? isId(left) ? [left, right] : [right, left]
    : [];
  if (subject === undefined || !isId(subject)) return;
  const ids = others.map((node) => constantOf(node, ["VARCHAR"]));
  return ids.every((id) => typeof id === "string" && id !== "") ? ids as string[] : undefined;
}

function rangeIn(condition: Syntax, isNumber: (node: Syntax) => boolean): readonly [low: number, high: number] {
  const { type, left, right, input, lower, upper } = condition;
  const shifted = (node: Syntax, by: number, otherwise: number): number => {
    const number = constantOf(node, INTEGERS);
    return Number.isSafeInteger(number) ? number as number + by : otherwise;
  };
  if (type === "COMPARE_BETWEEN" && isNumber(input)) return [shifted(lower, 0, -Infinity), shifted(upper, 0, Infinity)];
  if (condition.class === "COMPARISON" && Object.hasOwn(BOUNDS, type)) {
    const [low, high] = BOUNDS[type];
    if (isNumber(left)) return [shifted(right, low, -Infinity), shifted(right, high, Infinity)];
    if (isNumber(right)) return [shifted(left, -high, -Infinity), shifted(left, -low, Infinity)];
  }
  return [-Infinity, Infinity];
}
