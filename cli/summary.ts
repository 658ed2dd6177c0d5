import type { RunSummary } from "../runners/summary.ts";

const TYPES_SHOWN = 8;

/** What a run did, in one line. */
export function summaryLine(summary: RunSummary, name: string | undefined): string {
  const { outcome, read, written, skipped, setAside, passedOver, ms, guarantee } = summary;
  if (outcome === "already-finished") {
    return `The run "${name}" has already finished, so nothing was done; give another --name to run it afresh`;
  }
  const counts = [`read ${count(read)}`, `wrote ${count(written)}`, `skipped ${count(skipped)}`];
  if (setAside > 0) counts.push(`set aside ${count(setAside)}`);
  const types = Object.entries(passedOver).filter(([, total]) => total > 0).sort(([, a], [, b]) => b - a)
    .map(([type, total]) => `${count(total)} ${type || "without a type"}`);
  if (types.length > TYPES_SHOWN) types.push(`and ${types.splice(TYPES_SHOWN - 1).length} more types`);
  return [
    `${outcome === "finished" ? "Finished in" : "Stopped after"} ${(ms / 1000).toFixed(1)} s: ${counts.join(", ")}`,
    types.length > 0 && `passed over ${types.join(", ")}`,
    guarantee === "none" ? "no checkpoints" : guarantee,
    outcome === "stopped" && guarantee !== "none" && "run it again to resume",
  ].filter(Boolean).join("; ");
}

export function count(total: number): string {
  return String(total).replace(/\B(?=(\d{3})+$)/g, ",");
}
