import { jsonWithoutSecrets } from "../../core/secrets.ts";
import type { Moved } from "../../runners/checkpoint/move.ts";
import type { Replaced } from "../../runners/checkpoint/reset.ts";
import type { CheckpointView, Overview, SourceView, SplitView } from "../../runners/checkpoint/view.ts";
import { columns } from "../help.ts";
import { printable } from "../printable.ts";

/** A row of `checkpoints list`. */
export type Listed = Overview | { readonly name: string; readonly status: "unreadable"; readonly problem: string };

const RUNNER_STOPS = "A runner that is still live stops at its next checkpoint, without committing; start it again.";

export function listLines(runs: ReadonlyArray<Listed>): string[] {
  if (runs.length === 0) return ["No checkpoints"];
  const rows = runs.map((run) => [
    printable(run.name),
    run.status,
    ..."problem" in run ? ["", "", ""] : [run.savedAt, String(run.read), String(run.written)],
  ]);
  const table = columns([["NAME", "STATUS", "SAVED", "READ", "WRITTEN"], ...rows], "").split("\n");
  return [...table, ...runs.flatMap((run) => "problem" in run ? [run.problem] : [])];
}

export function showLines({ name, status, savedAt, read, written, sources, state, pending }: CheckpointView): string[] {
  if (status === "reset") return [`${name}: reset at ${savedAt}; the next run starts afresh`];
  return [
    `${name}: ${status}, saved at ${savedAt}; read ${read}, wrote ${written}`,
    ...sources.flatMap(sourceLines),
    ...Object.keys(state).length > 0 ? [`State: ${stateText(state)}`] : [],
    ...pending.map((what) => `Pending: ${what}`),
  ];
}

function sourceLines({ id, identity, ended, isScan, splits }: SourceView): string[] {
  const title = `Source ${id}${identityText(identity)}`;
  if (ended || splits.length === 0) return [title, ended ? "  ended" : "  not begun"];
  const round = isScan ? ` in round ${splits.find(({ done }) => !done)?.fields?.round ?? 1}` : "";
  const done = splits.filter((split) => split.done).length;
  const total = isScan || done > 0
    ? [`  ${done} of ${splits.length} splits done${done < splits.length ? round : ""}`]
    : [];
  const listed = splits.filter((split) => !isScan || split.waiting > 0);
  return [title, ...total, ...listed.map((split) => `  ${split.id}: ${positionText(split)}`)];
}

/** What a source or sink reads or writes, to follow its name. */
export function identityText(identity: unknown): string {
  const text = jsonWithoutSecrets(identity);
  return text === undefined || text === "{}" ? "" : ` ${text}`;
}

function positionText({ text, waiting }: SplitView): string {
  return waiting > 0 ? `${text}; ${waiting} values before that have yet to go through` : text;
}

function stateText(state: CheckpointView["state"]): string {
  return Object.entries(state).map(([id, size]) => `${id} (${size} ${size === 1 ? "entry" : "entries"})`).join(", ");
}

export function movedLines({ before: { name, state, pending }, source, splits, forgotten, caveat }: Moved): string[] {
  const dropped = splits.reduce((sum, { from }) => sum + from.waiting, 0);
  return [
    `Moved ${source} in ${name}`,
    ...splits.flatMap(({ from, to }) => [`  ${from.id}`, `    was: ${positionText(from)}`, `    now: ${to.text}`]),
    dropped > 0 && `Dropped the ${dropped} values that had yet to go through.`,
    forgotten > 0 && `Cleared the ${forgotten} entries that the source remembered.`,
    caveat && `${caveat}.`,
    "The output stays as it is: values that are read again are written again, and those passed over never are.",
    Object.keys(state).length > 0 && `The state of ${stateText(state)} stays, and already holds what was read.`,
    ...pending.map((what) => `Kept for the next run to commit: ${what}.`),
    RUNNER_STOPS,
  ].filter((line) => typeof line === "string");
}

export function resetLines(name: string, replaced: Replaced): string[] {
  const before = "unreadable" in replaced ? [replaced.unreadable] : showLines(replaced);
  return [
    `Reset ${name}. It was:`,
    ...before.map((line) => `  ${line}`),
    ..."pending" in replaced && replaced.pending.length > 0 ? ["What was pending will not be committed."] : [],
    "The next run starts afresh. The output stays as it is; a file needs --overwrite.",
    RUNNER_STOPS,
  ];
}
