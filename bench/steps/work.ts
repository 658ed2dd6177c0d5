// The input and the five steps that both contenders use. Every value stays a small integer.
const CHUNK = 4096;

/** The numbers from `from` up to `count`, in arrays. */
export function* chunks(count: number, from = 0): Generator<number[]> {
  for (let first = from; first < count; first += CHUNK) {
    const values = [];
    for (let n = first, end = Math.min(count, first + CHUNK); n < end; n++) values.push(n);
    yield values;
  }
}

export const triple = (n: number): number => n * 3;
export const isEven = (n: number): boolean => n % 2 === 0;
export const addSeven = (n: number): number => n + 7;
export const lastDigits = (n: number): number => n % 1000;
export const isLarge = (n: number): boolean => n >= 100;
