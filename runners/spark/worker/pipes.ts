import { Buffer } from "node:buffer";
import { writeSync } from "node:fs";
import process from "node:process";

const NEWLINE = 10;

/** The rows on standard input, as key and frame. `head` is what the loader has read already. */
export async function* readRows(head: Uint8Array): AsyncGenerator<readonly [key: string, frame: string]> {
  let pieces: Buffer[] = [];
  async function* blocks(): AsyncGenerator<Buffer> {
    yield Buffer.from(head);
    yield* process.stdin;
  }
  for await (const block of blocks()) {
    let start = 0;
    for (let end; (end = block.indexOf(NEWLINE, start)) >= 0; start = end + 1) {
      const row = Buffer.concat([...pieces, block.subarray(start, end)]).toString();
      pieces = [];
      const afterLabel = row.indexOf("\t") + 1;
      const afterKey = row.indexOf("\t", afterLabel);
      yield [row.slice(afterLabel, afterKey), row.slice(afterKey + 1)];
    }
    pieces.push(block.subarray(start));
  }
  if (pieces.some((piece) => piece.length > 0)) throw new Error("The task's input ended in the middle of a row");
}

const pause = new Int32Array(new SharedArrayBuffer(4));

/** Waits until Spark has taken the text: that is the backpressure. */
export function writeAll(file: 1 | 2, text: string): void {
  const bytes = Buffer.from(text);
  for (let done = 0; done < bytes.length;) {
    try {
      done += writeSync(file, bytes, done);
    } catch (thrown) {
      if ((thrown as { code?: string }).code !== "EAGAIN") throw thrown;
      Atomics.wait(pause, 0, 0, 1);
    }
  }
}
