// What travels from a stamp step to the keyed step after it. Both forms are plain data.

/** Says that no value with a time before `watermark` is expected any more. It is `-Infinity` until time starts. */
export interface Watermark {
  readonly watermark: number;
}

/** A value with its event time, and the watermark once it has been seen. */
export interface Stamped<A> extends Watermark {
  readonly time: number;
  readonly value: A;
}

/** Whether a stamp step's output is a marker, which has no value and so no key. */
export function isWatermark(output: Watermark): boolean {
  return !("time" in output);
}
