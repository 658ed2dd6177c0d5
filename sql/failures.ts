import { TailraceError } from "../core/errors.ts";
import { nearNames } from "../core/suggest.ts";

const MOST_COLUMNS = 60;
const WRONG_QUERY = /^(Binder|Catalog|Parser|Parameter Not Resolved) Error/;
const UNKNOWN_NAME = /(?:find key|Referenced column|column named|extract field) ["']([^"']+)["']/;

/** The columns of each table, with nested fields as `a.b`. */
export type Catalog = ReadonlyMap<string, ReadonlyArray<string>>;

/** The line of a query that holds an offset, with a mark under it. */
export function pointAt(text: string, offset: number): string {
  const before = text.slice(0, offset).split("\n");
  const label = `LINE ${before.length}: `;
  const line = text.split("\n")[before.length - 1].replace(/\s/g, " ");
  return `${label}${line}\n${" ".repeat(label.length + before.at(-1)!.length)}^`;
}

/** Whether DuckDB refused a query for a field that is not inside its column. */
export function lacksField({ problem }: TailraceError): boolean {
  return /^Binder Error: (Could not find key|Cannot extract field)/.test(problem);
}

/** Whether DuckDB refused a query for a column that is not there. */
export function lacksColumn({ problem }: TailraceError): boolean {
  return /^Binder Error: .*([Cc]olumn ".*" .*(not found|does not exist)|column named|No matching columns)/.test(
    problem,
  );
}

/** DuckDB's error for a statement whose second line starts the query `text`, in the user's terms. */
export function explain(error: TailraceError, text: string, catalog: Catalog): TailraceError {
  const { cause } = error;
  const shown = error.problem
    .replace(/^LINE (\d+): (.*)\n( *)\^/m, (_, line, source, indent) => {
      const label = String(line - 1);
      return `LINE ${label}: ${source}\n${indent.slice(line.length - label.length)}^`;
    })
    .replace(/^(Candidate (bindings|Entries)|Did you mean "(\w+\.)*tailrace_\d).*$/gm, "");
  if (/^Out of Memory/.test(shown)) {
    const hint = "Raise --memory-limit or memoryLimit, or make room in the temporary folder";
    return new TailraceError({ kind: "failed", problem: shown.split("\n")[0], hint, cause });
  }
  if (/^(Missing Extension|Extension Autoloading|Catalog Error: .* exists in the \w+ extension)/.test(shown)) {
    const hint = "Tailrace downloads no extension: use local files, and DuckDB's built-in functions";
    return new TailraceError({ kind: "usage", problem: printable(shown.split("\n")[0]), hint, cause });
  }
  const name = UNKNOWN_NAME.exec(shown)?.[1];
  const offset = name === undefined || /^LINE /m.test(shown) ? -1 : offsetOf(name, text);
  const problem = printable(`${shown}\n${offset < 0 ? "" : pointAt(text, offset)}`.replace(/\n+/g, "\n").trimEnd());
  if (!WRONG_QUERY.test(shown)) return new TailraceError({ kind: "failed", problem, cause });

  const [near] = nearNames(name ?? "", [...catalog.values()].flat().map((path) => path.split(".").at(-1)!), 1);
  const lists = [...catalog].map(([table, columns]) => {
    const more = columns.length > MOST_COLUMNS ? `, and ${columns.length - MOST_COLUMNS} more` : "";
    return `The table ${table} has: ${columns.slice(0, MOST_COLUMNS).join(", ")}${more}`;
  });
  if (name !== undefined && near !== undefined && near !== name) lists.unshift(`Did you mean ${near}?`);
  return new TailraceError({ kind: "usage", problem, hint: printable(lists.join("\n  ")), cause });
}

function offsetOf(name: string, text: string): number {
  return text.search(new RegExp(`(?<=[.'"])${name.replace(/[^\w\s]/g, "\\$&")}(?!\\w)`, "i"));
}

/** Messages quote the data, which must not steer a terminal. */
function printable(text: string): string {
  return text.replace(/[^\P{C}\n\t]/gu, "\ufffd");
}
