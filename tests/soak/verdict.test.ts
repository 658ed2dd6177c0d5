import assert from "node:assert/strict";
import { test } from "node:test";
import { eventsBetween } from "./events.ts";
import type { Sample } from "./runner.ts";
import { judgeEvents, judgeUse, withTotals } from "./verdict.ts";

const written = withTotals(eventsBetween(0, 0, 200));

test("the same events pass, however their ids are interleaved", () => {
  assert.ok(judgeEvents(written, written).ok);
  assert.ok(judgeEvents(written, written.toSorted((a, b) => a.id.localeCompare(b.id))).ok);
});

test("an event that is lost, doubled, out of order or changed fails, and its id is named", () => {
  // The events 7, 57, 107 and 157 have one id.
  const spoilt = {
    lost: written.toSpliced(57, 1),
    lastLost: written.toSpliced(157, 1),
    doubled: [...written, written[157]],
    lostAndDoubled: written.with(57, written[7]),
    swapped: written.with(57, written[107]).with(107, written[57]),
    countedTwice: written.with(57, { ...written[57], total: written[57].total + written[57].amount }),
    foreign: [...written, { ...written[7], id: "account-0-7x" }],
  };
  for (const [how, found] of Object.entries(spoilt)) {
    const { ok, text } = judgeEvents(written, found);
    assert.equal(ok, false, how);
    assert.match(text, /1 of 5[01] ids differ\n.*account-0-7/, how);
  }
});

test("a run without events fails", () => {
  assert.equal(judgeEvents([], []).ok, false);
});

const STEADY: Sample = { megabytes: 200, descriptors: 30, threads: 6 };

function missesOf(change: (at: number) => Partial<Sample>, length = 360): string[] {
  const samples = Array.from({ length }, (_, at) => ({ ...STEADY, ...change(at) }));
  return judgeUse(samples).filter(({ ok }) => !ok).map(({ text }) => text.split(":")[0]);
}

test("a warm-up and passing peaks count as flat", () => {
  assert.deepEqual(missesOf((at) => ({ megabytes: Math.min(200, 50 + 2 * at) })), []);
  assert.deepEqual(missesOf((at) => at > 340 ? { megabytes: 400, descriptors: 60, threads: 70 } : {}), []);
});

test("memory, descriptors or threads that grow fail, and so do too few samples", () => {
  assert.deepEqual(missesOf((at) => ({ megabytes: 200 + at / 3 })), ["megabytes"]);
  assert.deepEqual(missesOf((at) => ({ descriptors: 30 + Math.floor(at / 30) })), ["descriptors"]);
  assert.deepEqual(missesOf((at) => ({ threads: 6 + Math.floor(at / 30) })), ["threads"]);
  assert.deepEqual(missesOf(() => ({}), 8), ["8 samples are too few to judge"]);
});
