import assert from "node:assert/strict";
import { createHash, randomUUID } from "node:crypto";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Stream from "effect/Stream";
import { type CheckpointChange, Checkpoints, type CheckpointSave } from "../../core/checkpoint.ts";
import type { TailraceError } from "../../core/errors.ts";
import { retriesFor } from "../../runners/retry.ts";
import { assertDelivered } from "./compare.ts";
import { type CheckOptions, runSuite } from "./suite.ts";

type Pairs = ReadonlyArray<readonly [key: string, value: string | null]>;
type StoreLayer = Layer.Layer<Checkpoints, unknown>;

const AWKWARD = [
  "",
  " ",
  "a",
  "A",
  "a ",
  "%",
  "_",
  "'; DROP TABLE x; --",
  '"\\',
  "$1 ?",
  "\n\t",
  "é",
  "e\u0301",
  "😀",
  "\uffff",
];

const changesOf = (pairs: Pairs, section = "s"): CheckpointChange[] =>
  pairs.map(([key, value]) => ({ section, key, value }));
const numbered = (count: number, value: string): Pairs => Array.from({ length: count }, (_, n) => [`k${n}`, value]);

/** Text that does not compress, so that it is as long for the store as it looks. */
const noise = (length: number): string => createHash("shake256", { outputLength: length / 2 }).digest("hex");

/**
 * Checks that a checkpoint store keeps its contract. The layer is built many times, also side by side, and must reach
 * the same data each time. The checks leave names that begin with `check-`. Rejects with an error that lists each check
 * that failed.
 */
export function checkStore(layer: StoreLayer, options: CheckOptions = {}): Promise<void> {
  const check = (body: (store: Client, name: string) => Promise<void>) => () =>
    connected(layer, (store) => body(store, `check-${randomUUID()}`));

  return runSuite("checkpoint store", {
    "knows nothing of a new name": check(async (store, name) => {
      assert.equal(await store.save(name, 1, [["a", "1"]]), false, "It took a save that expected revision 1");
      await store.holds(name, 0, []);
      assert.ok(!(await store.names()).includes(name), "It lists a name that has no checkpoint");
    }),
    "sets, replaces and removes entries, and keeps the rest": check(async (store, name) => {
      await store.saves(name, 0, [["a", "1"], ["b", "1"], ["c", "1"], ["d", "1"]]);
      await store.saves(name, 1, [["a", "2"], ["b", null], ["d", null], ["never set", null]]);
      await store.saves(name, 2, []);
      await store.saves(name, 3, [["d", "4"]]);
      await store.holds(name, 4, [["a", "2"], ["c", "1"], ["d", "4"]]);
      assert.deepEqual((await store.names()).filter((listed) => listed === name), [name]);
    }),
    "refuses a save from another revision, and applies none of it": check(async (store, name) => {
      await store.saves(name, 0, [["a", "1"]]);
      await store.saves(name, 1, [["b", "2"]]);
      for (const expected of [0, 1, 3]) {
        const saved = await store.save(name, expected, [["a", null], ["c", "stale"]], {
          clear: expected === 1,
          record: "stale",
        });
        assert.equal(saved, false, `At revision 2 it took a save that expected ${expected}`);
      }
      await store.holds(name, 2, [["a", "1"], ["b", "2"]]);
      await store.saves(name, 2, []);
      await store.holds(name, 3, [["a", "1"], ["b", "2"]]);
    }),
    "clears one name, in all its sections": check(async (store, name) => {
      const changes = [...changesOf([["a", "1"], ["b", "1"]]), ...changesOf([["a", "1"]], "other")];
      for (const each of [name, `${name}2`]) await store.saves(each, 0, [], { changes });
      await store.saves(name, 1, [["b", "2"]], { clear: true });
      await store.holds(name, 2, [["b", "2"]]);
      await store.holds(name, 2, [], "other");
      await store.holds(`${name}2`, 1, [["a", "1"], ["b", "1"]]);
    }),
    "keeps any text apart and unchanged": check(async (store, name) => {
      const pairsIn = (section: string): Pairs => AWKWARD.map((key) => [key, key + section]);
      const changes = AWKWARD.flatMap((section) => changesOf(pairsIn(section), section));
      await store.saves(name, 0, [], { changes });
      for (const text of AWKWARD.slice(1)) await store.saves(name + text, 0, [["name", text]]);
      for (const section of AWKWARD) await store.holds(name, 1, pairsIn(section), section);
      for (const text of AWKWARD.slice(1)) await store.holds(name + text, 1, [["name", text]]);
    }),
    "takes long keys, values and records": check(async (store, name) => {
      const pairs: Pairs = [[`${noise(70_000)}a`, "1"], [`${noise(70_000)}b`, "2"], ["large", noise(1_000_000)]];
      const record = noise(200_000) + AWKWARD.join("");
      await store.saves(name, 0, pairs, { record });
      assert.ok((await store.head(name))?.record === record, "The record came back changed");
      await store.saves(name, 1, [[pairs[0][0], null]]);
      await store.holds(name, 2, pairs.slice(1));
    }),
    "gives back many entries": check(async (store, name) => {
      await store.saves(name, 0, numbered(5500, "1"));
      await store.holds(name, 1, numbered(5500, "1"));
    }),
    "applies nothing of a save that breaks off": check(async (store, name) => {
      await store.saves(name, 0, [["k0", "1"]]);
      const changes = {
        *[Symbol.iterator]() {
          yield* changesOf(numbered(2500, "broken"));
          throw new Error("The changes broke off");
        },
      };
      await assert.rejects(store.save(name, 1, [], { changes, clear: true }), "It took a save whose changes threw");
      await store.holds(name, 1, [["k0", "1"]]);
      await store.saves(name, 1, [["k1", "2"]]);
      await store.holds(name, 2, [["k0", "1"], ["k1", "2"]]);
    }),
    "shows a save to a new connection": check(async (store, name) => {
      await store.saves(name, 0, [["a", "1"]]);
      await connected(layer, (other) => other.holds(name, 1, [["a", "1"]]));
    }),
    "lets one of two racing saves win, whole": check((store, name) =>
      connected(layer, async (other) => {
        const won: Array<Pairs[number]> = [];
        for (let revision = 0; revision < 5; revision++) {
          const pairs = (racer: number): Pairs => [[`${revision} shared`, `${racer}`], [`${revision} by ${racer}`, ""]];
          const saved = await Promise.all([store, other].map((each, racer) => each.save(name, revision, pairs(racer))));
          assert.equal(saved.filter(Boolean).length, 1, `Two saves from one revision gave ${saved.join(" and ")}`);
          won.push(...pairs(saved.indexOf(true)));
          await store.holds(name, revision + 1, won);
        }
      })
    ),
  }, options);
}

type Client = ReturnType<typeof clientOf>;

function connected(layer: StoreLayer, use: (store: Client) => Promise<void>): Promise<void> {
  return Effect.runPromise(Effect.scoped(Effect.flatMap(
    Layer.build(layer),
    (services) => Effect.promise(() => use(clientOf(Context.get(services, Checkpoints)))),
  )));
}

function clientOf(store: Checkpoints["Service"]) {
  // As in a run, a store may ask for another try.
  const call = <A>(effect: Effect.Effect<A, TailraceError>): Promise<A> =>
    Effect.runPromise(retriesFor(10_000)(() => effect));
  const head = (name: string) => call(store.head(name));
  const save = (name: string, expected: number, pairs: Pairs, more?: Partial<CheckpointSave>): Promise<boolean> =>
    call(
      Effect.suspend(() =>
        store.save(name, { expected, record: `record ${expected + 1}`, changes: changesOf(pairs), ...more })
      ),
    );
  return {
    head,
    save,
    names: () => call(store.names),
    async saves(...request: Parameters<typeof save>): Promise<void> {
      assert.equal(await save(...request), true, `It refused a save from the right revision, ${request[1]}`);
    },
    async holds(name: string, revision: number, pairs: Pairs, section = "s"): Promise<void> {
      const found = await head(name);
      const due = revision === 0 ? undefined : { revision, record: `record ${revision}` };
      assert.deepEqual(found && { revision: found.revision, record: found.record }, due);
      const entries = (await call(Stream.runCollect(store.entries(name, section)))).flat();
      assertDelivered(
        entries.map(({ section, key, value }): CheckpointChange => ({ section, key, value })),
        changesOf(pairs, section),
      );
    },
  };
}
