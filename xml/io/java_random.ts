import { strictLog } from "./strict_log.ts";

const MULTIPLIER_HIGH = 0x5de;
const MULTIPLIER_LOW = 0xece66d;
const HALF = 2 ** 24;

/** The sequence that `java.util.Random` documents. The 48-bit state is kept in halves, so doubles hold each product. */
export class JavaRandom {
  #high: number;
  #low: number;
  #spare: number | undefined;

  constructor(seed: bigint) {
    const state = BigInt.asUintN(48, seed ^ 0x5deece66dn);
    this.#high = Number(state >> 24n);
    this.#low = Number(state & 0xffffffn);
  }

  nextLong(): bigint {
    return BigInt.asIntN(64, (BigInt(this.#bits(32) | 0) << 32n) + BigInt(this.#bits(32) | 0));
  }

  nextDouble(): number {
    return (this.#bits(26) * 2 ** 27 + this.#bits(27)) / 2 ** 53;
  }

  nextGaussian(): number {
    const spare = this.#spare;
    this.#spare = undefined;
    if (spare !== undefined) return spare;
    for (;;) {
      const x = 2 * this.nextDouble() - 1;
      const y = 2 * this.nextDouble() - 1;
      const square = x * x + y * y;
      if (square >= 1 || square === 0) continue;
      const scale = Math.sqrt(-2 * strictLog(square) / square);
      this.#spare = y * scale;
      return x * scale;
    }
  }

  #bits(count: number): number {
    const low = this.#low * MULTIPLIER_LOW + 0xb;
    this.#high = (this.#high * MULTIPLIER_LOW + this.#low * MULTIPLIER_HIGH + Math.floor(low / HALF)) % HALF;
    this.#low = low % HALF;
    return Math.floor((this.#high * HALF + this.#low) / 2 ** (48 - count));
  }
}
