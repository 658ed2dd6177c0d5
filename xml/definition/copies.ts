import { usageError } from "../../core/errors.ts";
import type { Parameters } from "../classes.ts";

const MAX_COPIES = 10_000;
const MAX_LENGTH = 100_000;

/** `id` is `${copy.id}`, and `parts` are `${copy.id.0}`, `${copy.id.1}` and so on. */
export interface CopyId {
  id: string;
  parts: string[];
}

type Fail = Parameters["fail"];

const failWithoutPlace: Fail = (problem, hint) => {
  throw usageError(problem, hint);
};

/** The copies that a `copies` attribute asks for. Give the element's `fail`, so that errors have its place. */
export function copyIdsOf(text: string, fail: Fail = failWithoutPlace): CopyId[] {
  if (text.length > MAX_LENGTH) fail(`copies is longer than ${MAX_LENGTH} characters`, "Use shorter or fewer names");
  const refuse: Fail = (problem, hint) => fail(`copies="${text}" ${problem}`, hint);
  const limit = (count: number) => {
    if (count < 1) refuse("gives no copy", 'Give a number above 0, or names such as "a,b"');
    if (count > MAX_COPIES) refuse(`gives more than ${MAX_COPIES} copies`, "Ask for fewer");
    return count;
  };
  const expand = (group: string): string[] => {
    if (/^\s*[+-]?\d+\s*$/.test(group)) return Array.from({ length: limit(Number(group)) }, (_, n) => String(n));
    const names = group.split(",").filter((name) => name.trim() !== "");
    limit(names.length);
    return names;
  };

  // Text outside brackets is at the even indexes, and the groups are at the odd ones.
  const pieces = text.split(/\[([^[\]]*)\]/);
  if (pieces.some((piece) => /[[\]]/.test(piece))) refuse("has an unpaired bracket", 'Write groups like "[a,b]:[2]"');
  if (pieces.length === 1) return expand(text).map((id) => ({ id, parts: [id] }));
  if (pieces.length > 65) refuse("has more than 32 groups", "Use fewer brackets");

  let copies: CopyId[] = [{ id: pieces[0], parts: [] }];
  for (let index = 1; index < pieces.length; index += 2) {
    const values = expand(pieces[index]);
    limit(copies.length * values.length);
    copies = copies.flatMap(({ id, parts }) =>
      values.map((value) => ({ id: id + value + pieces[index + 1], parts: [...parts, value] }))
    );
  }
  return copies;
}
