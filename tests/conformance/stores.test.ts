import { test } from "node:test";
import { memoryCheckpoints } from "tailrace";
import { checkStore } from "tailrace/testing";
import { placesTest } from "./places.ts";
import { STORES } from "./targets.ts";

test("the store in memory conforms", () => checkStore(memoryCheckpoints()));

for (const [name, store] of Object.entries(STORES)) {
  placesTest(`the store in ${name} conforms`, [store], async (newPlace) => checkStore(await store.open(newPlace())));
}
