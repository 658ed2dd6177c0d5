import assert from "node:assert/strict";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { Checkpoints } from "../../../mod.ts";
import * as Sqlite from "../../../connectors/sqlite/mod.ts";
import { folderTest } from "./fixtures.ts";

folderTest("a save is compare-and-set, all or nothing, and outlives its connection", async (folder) => {
  const layer = Sqlite.checkpoints({ path: join(folder, "c.db") });
  const save = (expected: number, changes: Iterable<{ section: string; key: string; value: string | null }>) =>
    Effect.runPromise(
      Effect.provide(Checkpoints.use((store) => store.save("n", { expected, record: `r${expected}`, changes })), layer),
    );
  const entries = ["", ...Array.from({ length: 2100 }, (_, n) => `k${n}`)].map((key) => ({
    section: "s",
    key,
    value: key,
  }));

  assert.equal(await save(0, [...entries, { section: "other", key: "k1", value: "x" }]), true);
  assert.equal(await save(0, [{ ...entries[1], value: "stale" }]), false);
  assert.equal(await save(1, [{ ...entries.pop()!, value: null }]), true);
  await assert.rejects(save(
    2,
    function* () {
      yield { ...entries[1], value: "half" };
      throw new Error("broken");
    }(),
  ));

  await Effect.runPromise(
    Effect.gen(function* () {
      const store = yield* Checkpoints;
      assert.deepEqual(yield* store.head("n"), { revision: 2, record: "r1" });
      assert.deepEqual(yield* store.names, ["n"]);
      assert.deepEqual(
        (yield* Stream.runCollect(store.entries("n", "s"))).flat(),
        entries.sort((a, b) => a.key < b.key ? -1 : 1),
      );
    }).pipe(Effect.provide(layer)),
  );
});
