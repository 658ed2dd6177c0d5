/** Some microseconds of arithmetic. */
export function costly(n: number): number {
  for (let round = 0; round < 4000; round++) n = Math.imul(n ^ n >>> 15, 0x2c1b3c6d) + round | 0;
  return n & 0xff;
}
