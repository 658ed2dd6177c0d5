import { Buffer } from "node:buffer";
import type { OnReadOpts } from "node:net";

const PREFIX = 4;
/** What claims to be longer is more likely another protocol, and is passed on in pieces for kafkajs to judge. */
const LONGEST_GATHERED = 64 << 20;

/** All sockets read into this, since each read is copied out before the next. */
const landing = Buffer.allocUnsafe(256 << 10);

/**
 * Has a socket give each response, with its length in front, in one piece. Otherwise every byte is allocated twice, in
 * small pieces and joined, and that garbage is most of a reader's memory.
 */
export function inWholeFrames(deliver: (frame: Buffer) => void): OnReadOpts {
  let frame = Buffer.allocUnsafe(PREFIX);
  let filled = 0;
  let hasLength = false;
  let toPass = 0;

  function callback(count: number, bytes: Uint8Array): boolean {
    for (let at = 0; at < count;) {
      const piece = bytes.subarray(at, Math.min(count, at + (toPass || frame.length - filled)));
      at += piece.length;
      if (toPass > 0) {
        toPass -= piece.length;
        deliver(Buffer.from(piece));
        continue;
      }
      frame.set(piece, filled);
      if ((filled += piece.length) < frame.length) continue;
      const length = hasLength ? 0 : frame.readUInt32BE(0);
      if (length > 0 && length <= LONGEST_GATHERED) {
        (frame = Buffer.allocUnsafe(PREFIX + length)).writeUInt32BE(length, 0);
        hasLength = true;
        continue;
      }
      const whole = frame;
      [frame, filled, hasLength, toPass] = [Buffer.allocUnsafe(PREFIX), 0, false, length];
      deliver(whole);
    }
    return true;
  }
  return { buffer: landing, callback };
}
