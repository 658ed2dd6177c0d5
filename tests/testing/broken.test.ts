// The suites must be able to fail. Each connector here passes when sound, and has one fault at a time.
import assert from "node:assert/strict";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Stream from "effect/Stream";
import { Checkpoints, memoryCheckpoints, Sink, Source } from "tailrace";
import { checkSink, checkSource, checkStore } from "tailrace/testing";
import { range } from "../support/pipelines.ts";

function catches(kind, check, faults) {
  test(`a sound ${kind} passes`, () => check(undefined));
  for (const [fault, message] of Object.entries(faults)) {
    test(`a ${kind} that ${fault} is caught`, () => assert.rejects(check(fault), message));
  }
}

let opened = 0;
const numbers = (fault) =>
  Source.make({
    name: "numbers",
    endless: fault === "ends though endless",
    splits: () => [fault === "renames its split" ? `s${opened++}` : "s"],
    *read(_, from) {
      const shared = {};
      const start = fault === "ignores positions" ? 0 : from?.next ?? 0;
      const shift = from && { "repeats on resuming": -1, "skips on resuming": 1 }[fault] || 0;
      for (let n = start + shift; n < 12; n += 2) {
        const values = [n, n + 1].filter((value) => value < 12);
        const position = Object.assign(fault === "reuses its position" ? shared : {}, { next: n + 2 });
        if (fault === "keeps a Date") position.at = new Date();
        yield { values: fault === "reorders" ? values.reverse() : values, position };
      }
    },
  });

catches("source", (fault) => checkSource({ source: numbers(fault), expected: range(12), orderedBy: () => 0 }), {
  "ignores positions": /position of any batch: .*doubled/,
  "repeats on resuming": /position of any batch: .*doubled[^]*new run: .*doubled/,
  "skips on resuming": /position of any batch: .*lost[^]*new run: .*lost/,
  "reuses its position": /A position changed/,
  "keeps a Date": /A position is not plain data/,
  "renames its split": /same splits/,
  "reorders": /Out of order/,
  "ends though endless": /It says endless: true/,
});

test("a source that hangs is caught", async () => {
  const source = Source.make({ name: "silent", read: () => Stream.never });
  await assert.rejects(checkSource({ source, expected: [1] }, { timeoutMs: 30 }), /did not end within 30 ms/);
});

function ledger(fault) {
  const visible = [];
  const open = () => {
    let staged = [];
    let offset = 0;
    let own = false;
    return Effect.succeed({
      start: (resumed) =>
        Effect.sync(() => {
          if (resumed && fault !== "forgets where it was") offset = resumed.offset + resumed.values.length;
          if (!resumed && visible.claimed) throw new Error("The output exists");
          if (fault === "claims its output too early") visible.claimed = true;
        }),
      write: (values) => Effect.sync(() => (fault === "writes straight through" ? visible : staged).push(...values)),
      prepare: ({ last }) =>
        Effect.sync(() => {
          const prepared = { offset, values: staged, last };
          [offset, staged, own] = [offset + staged.length, [], true];
          return fault === "prepares a Map" ? { ...prepared, extra: new Map() } : prepared;
        }),
      commit: ({ offset, values, last }) =>
        Effect.sync(() => {
          if (!own && (fault === "skips a recovered commit" || (last && fault === "skips a recovered end"))) return;
          visible.splice(fault === "commits twice" ? visible.length : offset, values.length, ...values);
        }),
    });
  };
  return { sink: { name: "ledger", guarantee: "exactly-once", open }, value: (n) => n, read: () => [...visible] };
}

catches("two-phase sink", (fault) => checkSink(() => ledger(fault)), {
  "writes straight through": /later commit: .*doubled[^]*takes over: .*doubled/,
  "commits twice": /once finished: .*doubled/,
  "skips a recovered commit": /later commit: .*lost/,
  "skips a recovered end": /fails 1 of 7 checks:\n.*last commit: .*lost/,
  "forgets where it was": /lost/,
  "claims its output too early": /first commit: .*The output exists/,
  "prepares a Map": /not plain data/,
});

function buffered(fault) {
  const stored = [];
  const drain = (buffer) => stored.push(...buffer.splice(0));
  const sink = Sink.make({
    name: "buffered",
    idempotent: fault === "only claims to be idempotent",
    open: () => [],
    write: (values, buffer) => buffer.push(...values),
    flush: (buffer) => fault === "flushes too late" && buffer.at(-1) < 19 ? undefined : drain(buffer),
  });
  return { sink, value: (n) => n, read: () => stored };
}

catches("plain sink", (fault) => checkSink(() => buffered(fault)), {
  "only claims to be idempotent": /later commit: .*doubled/,
  "flushes too late": /later commit: .*lost/,
});

test("the sink suite gives its run options to every run", async () => {
  const seen = new Set();
  const fresh = () => {
    const { sink, ...rest } = ledger();
    return { ...rest, sink: { ...sink, open: (context) => (seen.add(context.overwrite), sink.open(context)) } };
  };
  await checkSink(fresh, { run: { overwrite: true } });
  assert.deepEqual([...seen], [true]);
});

const revisionOf = (store, name) => Effect.map(store.head(name), (head) => head?.revision ?? 0);
const changing = (change) => (store) => ({ save: (name, save) => store.save(name, { ...save, ...change(save) }) });
const STORE_FAULTS = {
  "ignores the revision": (store) => ({
    save: (name, save) =>
      Effect.flatMap(revisionOf(store, name), (expected) => store.save(name, { ...save, expected })),
  }),
  "compares, and sets later": (store) => ({
    save: Effect.fnUntraced(function* (name, save) {
      if ((yield* revisionOf(store, name)) !== save.expected) return false;
      yield* Effect.sleep(1);
      return yield* store.save(name, { ...save, expected: yield* revisionOf(store, name) });
    }),
  }),
  "ignores clear": changing(() => ({ clear: false })),
  "never removes": changing(({ changes }) => ({ changes: [...changes].filter(({ value }) => value !== null) })),
  "folds case": changing(({ changes }) => ({ changes: [...changes].map((c) => ({ ...c, key: c.key.toLowerCase() })) })),
  "cuts keys": changing(({ changes }) => ({ changes: [...changes].map((c) => ({ ...c, key: c.key.slice(0, 255) })) })),
  "saves in part": changing(({ changes }) => {
    const part = [];
    try {
      for (const change of changes) part.push(change);
    } catch { /* The fault. */ }
    return { changes: part };
  }),
  "reads one page": (store) => ({
    entries: (...at) => Stream.map(store.entries(...at), (page) => page.slice(0, 5000)),
  }),
  "forgets on closing": () => Effect.runSync(Effect.provide(Checkpoints, memoryCheckpoints())),
};

function faultyStore(fault) {
  const store = Effect.runSync(Effect.provide(Checkpoints, memoryCheckpoints()));
  return Layer.sync(Checkpoints, () => ({ ...store, ...STORE_FAULTS[fault]?.(store) }));
}

catches("store", (fault) => checkStore(faultyStore(fault)), {
  "ignores the revision": /another revision.*: At revision 2/,
  "compares, and sets later": /fails 1 of 10 checks:\n.*racing saves/,
  "ignores clear": /clears one name/,
  "never removes": /removes entries/,
  "folds case": /any text/,
  "cuts keys": /long keys/,
  "saves in part": /breaks off/,
  "reads one page": /many entries: .*500 lost/,
  "forgets on closing": /new connection/,
});
