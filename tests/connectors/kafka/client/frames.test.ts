import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import * as fc from "fast-check";
import { inWholeFrames } from "../../../../connectors/kafka/client/frames.ts";

function received(bytes, cuts) {
  const frames = [];
  const { buffer, callback } = inWholeFrames((frame) => frames.push(frame));
  for (let at = 0, turn = 0; at < bytes.length;) {
    const count = bytes.copy(buffer, 0, at, at + cuts[turn++ % cuts.length]);
    callback(count, buffer);
    at += count;
  }
  return frames;
}

test("responses come whole, however the socket cuts them", async () => {
  const cuts = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });
  const property = fc.property(fc.array(fc.uint8Array({ maxLength: 30 })), cuts, (bodies, cuts) => {
    const frames = bodies.map((body) => Buffer.from([0, 0, 0, body.length, ...body]));
    assert.deepEqual(received(Buffer.concat(frames), cuts), frames);
  });
  await fc.assert(property, { seed: 4, numRuns: 500 });
});

test("a very long response passes in pieces, and the next is whole again", () => {
  const long = Buffer.alloc(4 + (64 << 20) + 1, 7);
  long.writeUInt32BE(long.length - 4);
  const short = Buffer.from([0, 0, 0, 1, 9]);
  const frames = received(Buffer.concat([long, short]), [100_000]);
  assert.deepEqual(frames.pop(), short);
  assert.ok(frames.length > 1 && Buffer.concat(frames).equals(long));
});
