// What `checkpoints list` and `show` print with --json.
import { jsonWithoutSecrets } from "../../core/secrets.ts";
import type { CheckpointView } from "../../runners/checkpoint/view.ts";
import { harmless } from "../printable.ts";
import type { Listed } from "./text.ts";

const REPORT_FORMAT = 1;

export function listedJson(run: Listed): string {
  return lineOf(run);
}

export function showJson(view: CheckpointView): string {
  const sources = view.sources.map(({ id, identity, ended, splits }) => ({
    id,
    identity,
    ended,
    splits: splits.map(({ id, done, waiting, text, fields }) => ({ id, done, waiting, position: text, ...fields })),
  }));
  return lineOf({ ...view, sources });
}

function lineOf(report: object): string {
  return harmless(jsonWithoutSecrets({ reportFormat: REPORT_FORMAT, ...report }));
}
