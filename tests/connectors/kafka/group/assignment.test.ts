import assert from "node:assert/strict";
import { test } from "node:test";
import * as fc from "fast-check";
import { assign, decodeShare, encodeShare } from "../../../../connectors/kafka/group/assignment.ts";
import { range } from "../../../support/pipelines.ts";

const names = (share) => share.map(({ topic, partition }) => `${topic}${partition}`);
const shares = (protocol, subscriptions, counts) =>
  Object.fromEntries(
    [...assign(protocol, new Map(Object.entries(subscriptions)), new Map(Object.entries(counts)))]
      .map(([member, share]) => [member, names(share).join(" ")]),
  );

test("range gives each member a run of each topic, the first members the longer runs", () => {
  assert.deepEqual(
    shares("range", { y: ["a", "b"], x: ["a", "b"], z: ["b"] }, { a: 5, b: 2 }),
    { x: "a0 a1 a2 b0", y: "a3 a4 b1", z: "" },
  );
});

test("roundrobin deals across topics, and passes over a member that does not read one", () => {
  assert.deepEqual(
    shares("roundrobin", { x: ["a"], y: ["a", "b"], z: ["a", "b"] }, { a: 2, b: 3 }),
    { x: "a0", y: "a1 b1", z: "b0 b2" },
  );
});

test("each partition goes to one member that reads its topic, and survives the encoding", () => {
  const topics = ["a", "b", "c"];
  const sizes = fc.array(fc.nat(9), { minLength: 3, maxLength: 3 });
  const members = fc.array(fc.subarray(topics), { minLength: 1, maxLength: 6 });
  fc.assert(
    fc.property(fc.constantFrom("range", "roundrobin"), members, sizes, (protocol, reads, sizes) => {
      const counts = new Map(topics.map((topic, index) => [topic, sizes[index]]));
      const given = assign(protocol, new Map(reads.map((own, index) => [`${index}`, own])), counts);
      const wanted = [...new Set(reads.flat())].flatMap((topic) => range(counts.get(topic)).map((n) => topic + n));
      assert.deepEqual(names([...given.values()].flat()).sort(), wanted.sort());
      for (const [member, share] of given) {
        assert.ok(share.every(({ topic }) => reads[member].includes(topic)));
        assert.deepEqual(decodeShare(encodeShare(share)), share);
      }
    }),
    { seed: 1 },
  );
});
