import { TailraceError } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import { jsonWithoutSecrets } from "../../core/secrets.ts";
import type { Plan, PlanNode } from "../../dsl/plan.ts";
import { isSealed, sealRecord } from "./checksums.ts";
import { encodeKey } from "../state/codec.ts";
import type { Tally } from "../state/run_state.ts";

/** The version of the record, of the entries' encoding, and of the built-in operators' state. */
export const FORMAT = 1;

/** What a checkpoint knows of a plan's node. */
export interface NodeShape {
  readonly id: string;
  readonly inputs: ReadonlyArray<string>;
  readonly identity?: Json;
  readonly version?: number;
  /** A sink for what steps set aside. It has no inputs here, and a later run may add more of them. */
  readonly aside?: boolean;
}

/** How far a run has come, apart from its entries. */
export interface Progress extends Tally {
  /** What each sink has prepared, by node id. */
  readonly commits: Readonly<Record<string, unknown>>;
  readonly finished: boolean;
}

/** The head of a checkpoint. */
export interface CheckpointRecord extends Progress {
  readonly format: typeof FORMAT;
  /** A random id of the runner that saved it. */
  readonly runner: string;
  readonly savedAt: number;
  readonly plan: ReadonlyArray<NodeShape>;
  /** How many entries each section has, so that a lost one is noticed. */
  readonly sizes: Readonly<Record<string, number>>;
  /** It stands for no checkpoint. It is kept so that revisions never start over, and match those of an old runner. */
  readonly reset?: true;
}

export function recordText(record: CheckpointRecord): string {
  return sealRecord(JSON.stringify({ ...record, checksum: undefined }));
}

export function unusable(name: string, why: string, hint?: string, cause?: unknown): TailraceError {
  return new TailraceError({
    kind: "checkpoint",
    problem: `The checkpoint "${name}" ${why}`,
    hint: hint ?? "Restore the store from a backup, or start afresh under another name",
    cause,
  });
}

export function parseRecord(name: string, text: string): CheckpointRecord {
  let record: CheckpointRecord;
  try {
    record = JSON.parse(text) ?? {};
  } catch (cause) {
    throw unusable(name, "is corrupt: its record is not JSON", undefined, cause);
  }
  if (record.format > FORMAT) {
    throw unusable(name, `has format ${record.format}, and this release reads up to ${FORMAT}`, "Upgrade Tailrace");
  }
  if (!isSealed(text)) throw unusable(name, "is corrupt: its record fails its checksum");
  return record;
}

export function shapeOf(plan: Plan): NodeShape[] {
  const isImplicit = (node: PlanNode): boolean => node.kind === "step" && node.implicit === true;
  const idOf = (node: PlanNode): string => isImplicit(node) ? idOf(node.inputs[0]) : node.id;
  const shapes = plan.nodes.filter((node) => !isImplicit(node)).map((node): NodeShape => {
    const place = { id: node.id, inputs: node.inputs.map(idOf) };
    if (node.kind === "step") return { ...place, identity: node.step.identity };
    const { identity, version = 1 } = node.kind === "source" ? node.source : node.sink;
    if (node.kind === "sink" && node.aside) return { id: node.id, inputs: [], identity, version, aside: true };
    return { ...place, identity, version };
  });
  // As it will come back from the store, without undefined fields.
  return JSON.parse(jsonWithoutSecrets(shapes));
}

/** Refuses a checkpoint whose positions and state would mean something else to this plan. */
export function checkShape(name: string, saved: ReadonlyArray<NodeShape>, now: ReadonlyArray<NodeShape>): void {
  const hint = "Run it with the pipeline that saved it, or start afresh under another name";
  const main = (shapes: ReadonlyArray<NodeShape>): NodeShape[] => shapes.filter(({ aside }) => !aside);
  const wiring = (shapes: ReadonlyArray<NodeShape>): string => encodeKey(shapes.map(({ id, inputs }) => [id, inputs]));
  if (wiring(main(saved)) !== wiring(main(now))) {
    const [before, after] = [saved, now].map((shapes) => main(shapes).map(({ id }) => id).join(" > "));
    throw unusable(name, `was saved by another plan: ${before}; this one is ${after}`, hint);
  }
  for (const { id, identity, version } of JSON.parse(jsonWithoutSecrets(saved)) as NodeShape[]) {
    const node = now.find((node) => node.id === id);
    if (node === undefined) {
      // It may hold values that were prepared and not yet committed.
      throw unusable(name, `was saved with the sink ${id}, ${JSON.stringify(identity ?? id)}, which is gone`, hint);
    }
    if (encodeKey(identity) !== encodeKey(node.identity)) {
      const [was, is] = [identity, node.identity].map((value) => JSON.stringify(value));
      throw unusable(name, `was saved when ${id} was ${was}; now it is ${is}`, hint);
    }
    if (version !== node.version) {
      throw unusable(name, `has version ${version} of the progress of ${id}, which now uses ${node.version}`, hint);
    }
  }
}
