// Builds only the wanted fields of a JSON object, and checks the syntax of the rest. A serializer writes each type's keys
// in one order, so a layout that keeps coming is compiled: then all between two values is compared four bytes at a time.
import { begin, isSoundText, keyEnd, skipSpace, valueAt, valueEnd, wantedEnd } from "./skim.ts";

const COMMA = 0x2c, COLON = 0x3a, OPEN_OBJECT = 0x7b, CLOSE_OBJECT = 0x7d;
const MOST_LAYOUTS = 4;
const MOST_MEMBERS = 64;
/** Compiling costs as much as reading many objects, so only every so many that fit no layout get one. */
const COMPILE_EVERY = 100;

type Picked = Record<string, unknown> | undefined;
type Layout = (bytes: Uint8Array, view: DataView) => Picked;

/** Where a value lies, and its name if it is wanted. */
interface Member {
  readonly name: string | undefined;
  readonly start: number;
  readonly end: number;
}

const known = new WeakMap<ReadonlyArray<string>, { layouts: Layout[]; misses: number }>();
let last = { names: [] as ReadonlyArray<string>, learnt: { layouts: [] as Layout[], misses: 0 } };

/** The named fields of the object that the bytes hold, or `undefined` if only the full parser can tell. */
export function pickFields(bytes: Uint8Array, names: ReadonlyArray<string>): Picked {
  if (names !== last.names) {
    if (!known.has(names)) known.set(names, { layouts: [], misses: 0 });
    last = { names, learnt: known.get(names)! };
  }
  const { learnt } = last;
  const view = begin(bytes);
  for (let index = 0; index < learnt.layouts.length; index++) {
    const picked = learnt.layouts[index](bytes, view);
    if (picked !== undefined) return picked;
  }
  if (learnt.layouts.length === MOST_LAYOUTS || ++learnt.misses % COMPILE_EVERY !== 0) return pickAny(bytes, names);
  const members: Member[] = [];
  const picked = pickAny(bytes, names, members);
  if (picked !== undefined && members.length <= MOST_MEMBERS) learnt.layouts.push(compile(bytes, members));
  return picked;
}

function pickAny(bytes: Uint8Array, names: ReadonlyArray<string>, members?: Member[]): Picked {
  let at = skipSpace(bytes, 0);
  if (bytes[at] !== OPEN_OBJECT) return undefined;
  const picked: Record<string, unknown> = {};
  do {
    const keyStart = skipSpace(bytes, at + 1);
    const afterKey = keyEnd(bytes, keyStart);
    if (afterKey < 0 || bytes[at = skipSpace(bytes, afterKey)] !== COLON) return undefined;
    const name = nameAt(bytes, keyStart + 1, afterKey - 1, names);
    const start = skipSpace(bytes, at + 1);
    const end = name === undefined ? valueEnd(bytes, start, 1) : wantedEnd(bytes, start);
    if (end < 0) return undefined;
    if (name !== undefined) picked[name] = valueAt(bytes, start, end);
    members?.push({ name, start, end });
    at = skipSpace(bytes, end);
  } while (bytes[at] === COMMA);
  return bytes[at] === CLOSE_OBJECT && skipSpace(bytes, at + 1) === bytes.length && isSoundText(bytes)
    ? picked
    : undefined;
}

/** The names are ASCII. */
function nameAt(bytes: Uint8Array, start: number, end: number, names: ReadonlyArray<string>): string | undefined {
  for (const name of names) {
    if (name.length !== end - start) continue;
    let same = 0;
    while (same < name.length && name.charCodeAt(same) === bytes[start + same]) same++;
    if (same === name.length) return name;
  }
}

/** Reads objects that differ from this one only in their values. Its bytes enter the code only as numbers. */
function compile(sample: Uint8Array, members: ReadonlyArray<Member>): Layout {
  const words = new DataView(sample.buffer, sample.byteOffset, sample.length);
  function expect(from: number, to: number): string {
    const differs = [`at + ${to - from} > bytes.length`];
    for (let at = from; at < to; at += to - from < 4 ? 1 : 4) {
      const word = Math.min(at, to - 4);
      differs.push(
        to - from < 4
          ? `bytes[at + ${at - from}] !== ${sample[at]}`
          : `view.getInt32(base + at + ${word - from}, true) !== ${words.getInt32(word, true)}`,
      );
    }
    return `if (${differs.join(" || ")}) return; at += ${to - from};`;
  }
  const steps = members.map(({ name, start }, index) =>
    expect(members[index - 1]?.end ?? 0, start) +
    (name === undefined
      ? "if ((at = valueEnd(bytes, at, 1)) < 0) return;"
      : `if ((end = wantedEnd(bytes, at)) < 0) return; const v${index} = valueAt(bytes, at, end); at = end;`)
  );
  const fields = members.flatMap(({ name }, index) => name === undefined ? [] : `${JSON.stringify(name)}: v${index}`);
  const code = `return (bytes, view) => {
    const base = bytes.byteOffset;
    let at = 0, end;
    ${steps.join("\n")}
    ${expect(members.at(-1)!.end, sample.length)}
    if (at === bytes.length && isSoundText(bytes)) return { ${fields.join()} };
  }`;
  return new Function("valueEnd", "wantedEnd", "valueAt", "isSoundText", code)(
    valueEnd,
    wantedEnd,
    valueAt,
    isSoundText,
  );
}
