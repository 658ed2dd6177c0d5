import type { Item } from "../classes.ts";
import { groupOf } from "./items.ts";
import type { Process } from "./model.ts";

/** Gives the choices in turn, for ever. */
export function inTurn<A>(choices: ReadonlyArray<A>): () => A {
  let at = -1;
  return () => choices[at = (at + 1) % choices.length];
}

/** Each reader once for each of its copies, since all copies compete alike. */
export function turnsOf(readers: ReadonlyArray<Process>): Process[] {
  return readers.flatMap((reader) => reader.copies.map(() => reader));
}

/** Chooses the copy for an item: by its group, or else in turn. */
export function chooser<Copy>(copies: ReadonlyArray<Copy>, groupBy: string | undefined): (item: Item) => Copy {
  if (groupBy === undefined || copies.length === 1) return inTurn(copies);
  return (item) => {
    const group = groupOf(item, groupBy);
    let hash = 0;
    for (let i = 0; i < group.length; i++) hash = (Math.imul(hash, 31) + group.charCodeAt(i)) | 0;
    return copies[(hash >>> 0) % copies.length];
  };
}
