// A checkpoint in a person's terms.
import { usageError } from "../../core/errors.ts";
import type { ConnectorWording, Described, PositionWording } from "../../core/positions.ts";
import { jsonWithoutSecrets } from "../../core/secrets.ts";
import { decodeValue, encodeValue } from "../state/codec.ts";
import { type CheckpointRecord, type NodeShape, tooNew } from "./record.ts";
import type { Saved, SavedSource, SplitState } from "./saved.ts";

export interface SplitView extends Described {
  readonly id: string;
  readonly done: boolean;
  /** Values before the position that have yet to go through the steps. */
  readonly waiting: number;
}

export interface SourceView {
  readonly id: string;
  readonly identity: unknown;
  readonly ended: boolean;
  readonly isScan: boolean;
  readonly splits: ReadonlyArray<SplitView>;
}

export interface Overview {
  readonly name: string;
  readonly status: "unfinished" | "finished" | "reset";
  readonly savedAt: string;
  readonly read: number;
  readonly written: number;
}

export interface CheckpointView extends Overview {
  readonly sources: ReadonlyArray<SourceView>;
  /** How many entries each step keeps. */
  readonly state: Readonly<Record<string, number>>;
  /** What sinks have prepared and may not have committed. */
  readonly pending: ReadonlyArray<string>;
}

/** For a source that brings no wording of its own. */
const asJson: PositionWording = {
  describe({ position }) {
    if (position === undefined) return { text: "at the start" };
    const text = jsonWithoutSecrets(JSON.parse(encodeValue(position)));
    return { text, fields: { json: JSON.parse(text) } };
  },
  parse(typed) {
    try {
      return decodeValue(typed);
    } catch {
      throw usageError("The position of this source must be JSON", "Write it as checkpoints show does, or write start");
    }
  },
  caveat: "Only the source can tell whether this position is valid",
};

/** A wording knows only the first version of its connector's progress. */
function ownOf<A>(node: NodeShape, byName: Readonly<Record<string, A>> = {}): A | undefined {
  return node.version === 1 && Object.hasOwn(byName, connectorOf(node)) ? byName[connectorOf(node)] : undefined;
}

function connectorOf({ id, sink }: NodeShape): string {
  return sink ?? id.replace(/#\d+$/, "");
}

/** Refuses to change a checkpoint in which a built-in connector's progress has a version that no wording knows. */
export function refuseNewerConnectors({ name, record }: Saved, { sources = {}, sinks = {} }: ConnectorWording): void {
  for (const node of record.plan) {
    const { id, inputs, aside, version = 1 } = node;
    if (version === 1 || !Object.hasOwn(inputs.length === 0 && !aside ? sources : sinks, connectorOf(node))) continue;
    throw tooNew(name, `it has version ${version} of ${id}, and this release reads up to 1`);
  }
}

export function wordingFor(node: NodeShape, { sources }: ConnectorWording): PositionWording {
  return ownOf(node, sources) ?? asJson;
}

export function overviewOf(name: string, { reset, finished, savedAt, counts }: CheckpointRecord): Overview {
  const total = (label: string): number => Object.values(counts).reduce((sum, own) => sum + (own[label] ?? 0), 0);
  return {
    name,
    status: reset ? "reset" : finished ? "finished" : "unfinished",
    savedAt: new Date(savedAt).toISOString(),
    read: total("read"),
    written: total("written"),
  };
}

export function splitView(split: SplitState, wording: PositionWording): SplitView {
  const { id, done, backlog } = split;
  return { id, done, waiting: backlog.values, ...done ? { text: "done" } : wording.describe(split) };
}

export function viewOf(saved: Saved, wording: ConnectorWording): CheckpointView {
  const { name, record, sources } = saved;
  const sourceView = ({ node, ended, splits }: SavedSource): SourceView => {
    const own = wordingFor(node, wording);
    const views = splits.map((split) => splitView(split, own));
    return { id: node.id, identity: node.identity, ended, isScan: own.isScan === true, splits: views };
  };
  const state = new Map<string, number>();
  for (const [section, size] of Object.entries(record.sizes)) {
    const step = record.plan.find(({ id, inputs }) => inputs.length > 0 && section.startsWith(`${id}/`));
    if (step) state.set(step.id, (state.get(step.id) ?? 0) + size);
  }
  return {
    ...overviewOf(name, record),
    sources: sources.map(sourceView),
    state: Object.fromEntries(state),
    pending: pendingIn(saved, wording),
  };
}

function pendingIn({ record, inDoubt }: Saved, { sinks = {} }: ConnectorWording): string[] {
  const prepared = record.plan.flatMap((node) => {
    const commit = record.commits[node.id] ?? undefined;
    if (commit === undefined) return [];
    const check = ownOf(node, sinks);
    const what = check ? check(commit as never, node.identity as never) : "prepared output that may not be committed";
    return what === undefined ? [] : [`${node.id} has ${what}`];
  });
  return inDoubt ? [...prepared, "a Kafka transaction has not been settled"] : prepared;
}
