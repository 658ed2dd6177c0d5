import assert from "node:assert/strict";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { Checkpoints } from "tailrace";
import { placesTest } from "../conformance/places.ts";
import { STORES } from "../conformance/targets.ts";
import { newTrial } from "./trial.ts";

/** Still well-formed, so that only a checksum can tell. */
const flipDigit = (text) => text.replace(/\d(?=\D*$)/, (digit) => digit === "1" ? "2" : "1");

const DAMAGE = {
  "a flipped character in the state": ({ state }) => ({ changes: [{ ...state, value: flipDigit(state.value) }] }),
  "a flipped character in a position": ({ position }) => ({
    changes: [{ ...position, value: flipDigit(position.value) }],
  }),
  "a missing entry": ({ state }) => ({ changes: [{ ...state, value: null }] }),
  "a flipped character in the head": ({ record }) => ({ record: record.replace(/"read":\d+/, flipDigit) }),
  "half a head": ({ record }) => ({ record: record.slice(0, record.length / 2) }),
};
const SECTIONS = { state: "scan/values", position: "deposits/positions" };

for (const [name, target] of Object.entries(STORES)) {
  placesTest(
    `a corrupt checkpoint in ${name} is refused, and works again once restored`,
    [target],
    async (newPlace, fixtures) => {
      const place = newPlace();
      const trial = await newTrial({ sink: "NDJSON", store: name }, place, fixtures);
      const layer = await target.open(place);
      const withStore = (use) => Effect.runPromise(Effect.provide(Effect.flatMap(Checkpoints, use), layer));
      const firstOf = async (section) =>
        (await withStore((store) => Stream.runCollect(store.entries(place.table, section)))).flat()[0];
      await trial.killAt("after commit");

      const { record } = await withStore((store) => store.head(place.table));
      const sound = { record, state: await firstOf(SECTIONS.state), position: await firstOf(SECTIONS.position) };
      const rewrite = (save) =>
        withStore((store) =>
          Effect.flatMap(
            store.head(place.table),
            ({ revision }) => store.save(place.table, { expected: revision, record, changes: [], ...save }),
          )
        );
      const output = await trial.read();
      // The runner finds the damage, whatever the store, so the slower stores get one kind.
      for (const [kind, damage] of Object.entries(DAMAGE).slice(0, target.needs ? 1 : undefined)) {
        await rewrite(damage(sound));
        const { code, stderr } = await trial.start().outcome;
        assert.equal(code, 1, `The run took ${kind}`);
        assert.match(
          stderr,
          new RegExp(`^TailraceError \\(checkpoint\\): The checkpoint "${place.table}".* corrupt[^]*backup`),
        );
        assert.deepEqual(await trial.read(), output);
        await rewrite({ changes: [sound.state, sound.position] });
      }
      await trial.finish();
    },
  );
}
