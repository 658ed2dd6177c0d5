import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import type { CheckpointChange, CheckpointStore } from "../../core/checkpoint.ts";
import { type TailraceError, usageError } from "../../core/errors.ts";
import type { ConnectorWording, PositionWording } from "../../core/positions.ts";
import { didYouMean } from "../../core/suggest.ts";
import { encodeKey, encodeValue } from "../state/codec.ts";
import { sealChange } from "./checksums.ts";
import { replace } from "./replace.ts";
import { entriesOf, readSaved, type Saved, type SavedSource, type SplitState, trying } from "./saved.ts";
import { type CheckpointView, refuseNewerConnectors, type SplitView, splitView, viewOf, wordingFor } from "./view.ts";

const START = "start";
const RESET = "Use tailrace checkpoints reset to start afresh";

/** What a person asks for. A source or split that is the only one needs no name. */
export interface Move {
  readonly to: string;
  readonly source?: string;
  readonly split?: string;
  /** Drops values that were read and have yet to go through. */
  readonly force?: boolean;
}

export interface Moved {
  readonly before: CheckpointView;
  readonly source: string;
  readonly splits: ReadonlyArray<{ readonly from: SplitView; readonly to: SplitView }>;
  /** How many entries the moved splits had remembered. */
  readonly forgotten: number;
  readonly caveat: string | undefined;
}

/** Moves splits of one source. The steps' state and the sinks' commits stay, so the next run still makes those. */
export function movePosition(
  store: CheckpointStore,
  name: string,
  wording: ConnectorWording,
  move: Move,
): Effect.Effect<Moved, TailraceError> {
  return replace<Moved>(store, name, (head) =>
    Effect.gen(function* () {
      const saved = yield* readSaved(store, name, head);
      yield* trying(() => refuseNewerConnectors(saved, wording));
      const source = yield* trying(() => sourceToMove(saved, move));
      const { id } = source.node;
      const own = wordingFor(source.node, wording);
      if (own.isScan || saved.record.sizes[`${id}/notes`]) {
        return yield* usageError(`The splits of ${id} depend on each other, so none can be moved`, RESET);
      }
      const splits = yield* trying(() => splitsToMove(source, own, move));
      const positions = yield* Effect.forEach(
        splits,
        (split) => trying(() => move.to === START ? undefined : own.parse(move.to, split)),
      );
      const remembered = yield* rememberedBy(store, name, id, splits);
      if (remembered.length > 0 && move.to !== START) {
        return yield* usageError(
          `${id} remembers what it has read, which would not fit another position`,
          "Set it to start",
        );
      }
      const notYet = unsettled(saved, splits, move);
      if (notYet) return { notYet };

      const sizes = { ...saved.record.sizes };
      const changes: CheckpointChange[] = [];
      const change = (part: string, key: string, existed: boolean, value?: unknown): void => {
        const section = `${id}/${part}`;
        changes.push(sealChange({ section, key, value: value === undefined ? null : encodeValue(value) }));
        sizes[section] = (sizes[section] ?? 0) + Number(value !== undefined) - Number(existed);
        if (sizes[section] === 0) delete sizes[section];
      };
      for (const key of remembered) change("memory", key, true);
      const moved = splits.map((split, index) => {
        const position = positions[index];
        change("positions", encodeKey(split.id), split.begun, position === undefined ? undefined : { at: position });
        for (const key of split.backlog.keys) change("backlog", key, true);
        const after = { ...split, position, done: false, backlog: { values: 0, keys: [] } };
        return { from: splitView(split, own), to: splitView(after, own) };
      });
      const caveat = move.to === START ? undefined : own.caveat;
      const report = {
        before: viewOf(saved, wording),
        source: id,
        splits: moved,
        forgotten: remembered.length,
        caveat,
      };
      return { record: { ...saved.record, sizes }, changes, report };
    }));
}

function sourceToMove({ name, record, sources }: Saved, move: Move): SavedSource {
  if (record.reset) {
    throw usageError(`The checkpoint "${name}" was reset, and has no positions`, "Tell the source where to begin");
  }
  if (record.finished) {
    throw usageError(`The run "${name}" has finished, so its output is closed and its state is gone`, RESET);
  }
  const source = chosen("source", sources, ({ node }) => node.id, move.source);
  if (source.ended) throw usageError(`${source.node.id} has ended, and the steps after it have been told so`, RESET);
  if (source.splits.length > 0) return source;
  throw usageError(`The checkpoint has no splits of ${source.node.id} yet`, "Let the run begin to read, then set it");
}

function splitsToMove({ splits }: SavedSource, wording: PositionWording, move: Move): ReadonlyArray<SplitState> {
  if (move.split === undefined && (move.to === START || wording.movesTogether)) return splits;
  return [chosen("split", splits, ({ id }) => id, move.split)];
}

function chosen<A>(what: string, all: ReadonlyArray<A>, idOf: (one: A) => string, typed: string | undefined): A {
  const found = typed === undefined && all.length === 1 ? all[0] : all.find((one) => idOf(one) === typed);
  if (found !== undefined) return found;
  const ids = all.map(idOf);
  if (typed !== undefined) throw usageError(`The checkpoint has no ${what} "${typed}"`, didYouMean(typed, ids));
  const some = ids.slice(0, 10).join(", ") + (ids.length > 10 ? ", …" : "");
  throw usageError(`There are ${all.length} ${what}s`, `Add --${what} with one of: ${some}`);
}

/** The stored keys of the splits' memory. */
function rememberedBy(
  store: CheckpointStore,
  name: string,
  source: string,
  splits: ReadonlyArray<SplitState>,
): Effect.Effect<string[], TailraceError> {
  const prefixes = splits.map(({ id }) => JSON.stringify(id));
  return entriesOf<string, unknown>(store, name, `${source}/memory`).pipe(
    Stream.filter(({ key }) => prefixes.some((prefix) => key.startsWith(prefix))),
    Stream.map(({ stored }) => stored),
    Stream.runCollect,
  );
}

function unsettled({ name, inDoubt }: Saved, splits: ReadonlyArray<SplitState>, move: Move): TailraceError | undefined {
  if (inDoubt) {
    return usageError(
      `The last Kafka transaction of "${name}" has not been settled, so its positions are not known`,
      "Start the run once, stop it, and try again",
    );
  }
  const waiting = splits.reduce((sum, { backlog }) => sum + backlog.values, 0);
  if (waiting === 0 || move.force) return undefined;
  return usageError(
    `${waiting} values before the saved position have yet to go through the steps`,
    "Let the run catch up, or add --force to drop them and go on from the new position alone",
  );
}
