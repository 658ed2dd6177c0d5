import { usageError } from "./errors.ts";
import type { Json } from "./json.ts";
import { didYouMean } from "./suggest.ts";

/** A split as a checkpoint has it. */
export interface SavedSplit<Spec = unknown, Position = unknown, Identity = unknown> {
  readonly id: string;
  readonly spec: Spec;
  /** Absent before the first batch, and once the split is done. */
  readonly position: Position | undefined;
  /** That of its source. */
  readonly identity: Identity;
}

/** A position as a person reads it, and its parts for a program. */
export interface Described {
  readonly text: string;
  readonly fields?: Readonly<Record<string, Json | undefined>>;
}

/** How a source's positions are shown and typed. Nothing here connects to a server. */
export interface PositionWording<Spec = unknown, Position = unknown, Identity = unknown> {
  /** For a split that is not done. */
  describe(split: SavedSplit<Spec, Position, Identity>): Described;
  /** The position that a person has typed, or `undefined` for the split's start. Throws if it has no sound meaning. */
  parse(typed: string, split: SavedSplit<Spec, Position, Identity>): Position | Promise<Position | undefined>;
  /** One typed position means the same in every split. */
  readonly movesTogether?: boolean;
  /** Its splits are the pieces of one scan: they are counted, and cannot be moved. */
  readonly isScan?: boolean;
  /** What a person should know after a move. */
  readonly caveat?: string;
}

/** What a sink's part of a checkpoint says about output that is prepared but may not be visible yet. */
export type PendingCheck = (commit: never, identity: never) => string | undefined;

/** What a connector exports from its `positions.ts`, by the names of its sources and sinks. */
export interface ConnectorWording {
  readonly sources?: Readonly<Record<string, PositionWording>>;
  readonly sinks?: Readonly<Record<string, PendingCheck>>;
}

/** The number in a position such as `offset=42`. */
export function numberIn(typed: string, unit: string, least: number, most: number = Number.MAX_SAFE_INTEGER): number {
  const [, word, digits] = /^([a-z]+)[= ](\d{1,15})$/i.exec(typed) ?? [];
  if (word !== unit) {
    const near = word === undefined ? "" : didYouMean(word, [unit]);
    const hint = near.startsWith("Did") ? `Did you mean ${unit}=${digits}?` : `Write ${unit}=N, or start`;
    throw usageError(`The position of this source cannot be "${typed}"`, hint);
  }
  const number = Number(digits);
  if (number < least) throw usageError(`${typed} lies before the start`, `Use ${least} or more`);
  if (number <= most) return number;
  throw usageError(`${typed} lies past the end of what this run reads`, `Use ${most} or less`);
}

/** A `parse` for a source that can only be moved to its start. */
export function onlyToStart(because: string, wayOut: string): () => never {
  return () => {
    throw usageError(`This source can only be set to start, because ${because}`, wayOut);
  };
}
