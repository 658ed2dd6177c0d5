import { DROP } from "../../dsl/step.ts";
import type { Chunk, Outbox } from "./consumer.ts";

/**
 * Puts a chunk's values from `index` up to `end` through a chain of functions, until `room` results are in the outbox or
 * one fails. Gives the index that it stopped at.
 */
export type Fused = (chunk: Chunk, index: number, end: number, room: number, outbox: Outbox) => number;

let chains = 0;

/**
 * Writes the loop anew for each chain, from nothing but its length. In a loop that all chains shared, the engine would
 * meet many functions at one call, and inline none. `stopped` counts the values that went no further than each function.
 */
export function fuse(
  functions: ReadonlyArray<(value: unknown) => unknown>,
  stopped: number[],
  failed: (at: number, thrown: unknown, input: unknown) => void,
): Fused {
  const calls = functions.map((_, at) =>
    `at = ${at}; if ((value = f${at}(value)) === DROP) { stopped[${at}]++; continue; }`
  );
  // The number keeps the engine from taking two chains of one length for the same code.
  const code = `const [${functions.map((_, at) => `f${at}`)}] = functions, DROP = drop;
    return function fused${++chains}({ values, origins }, index, end, room, outbox) {
      let at = 0, value;
      try {
        for (; index < end && room > 0; index++) {
          value = values[index];
          ${calls.join("\n")}
          outbox.add(value, origins[index]);
          room--;
        }
      } catch (thrown) {
        stopped[at]++;
        failed(at, thrown, value);
      }
      return index;
    };`;
  return new Function("functions", "drop", "stopped", "failed", code)(functions, DROP, stopped, failed);
}
