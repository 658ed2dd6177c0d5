// Math.log differs from Java's StrictMath.log in the last digit now and then, and printed numbers show it. The
// method and its constants are fdlibm's, which Java prescribes. The order of the operations decides the rounding.
const LN2_HIGH = 6.93147180369123816490e-01;
const LN2_LOW = 1.90821492927058770002e-10;
const ODD = [6.666666666666735130e-01, 2.857142874366239149e-01, 1.818357216161805012e-01, 1.479819860511658591e-01];
const EVEN = [3.999999999940941908e-01, 2.222219843214978396e-01, 1.531383769920937332e-01];
const bits = new DataView(new ArrayBuffer(8));

/** The natural logarithm of a positive, normal double. */
export function strictLog(x: number): number {
  bits.setFloat64(0, x);
  const mantissa = bits.getInt32(0) & 0xfffff;
  // x = 2^k * (1 + f), with 1 + f between the roots of 1/2 and 2.
  const halved = (mantissa + 0x95f64) & 0x100000;
  const k = (bits.getInt32(0) >> 20) - 1023 + (halved >> 20);
  bits.setInt32(0, mantissa | (halved ^ 0x3ff00000));
  const f = bits.getFloat64(0) - 1;
  const [high, low] = [k * LN2_HIGH, k * LN2_LOW];
  if (((mantissa + 2) & 0xfffff) < 3) return high - ((f * f * (0.5 - f * (1 / 3)) - low) - f);
  const s = f / (2 + f);
  const z = s * s;
  const w = z * z;
  const rest = z * polynomial(ODD, w) + w * polynomial(EVEN, w);
  if (mantissa < 0x6147a || mantissa > 0x6b851) return high - ((s * (f - rest) - low) - f);
  const halfSquare = 0.5 * f * f;
  return high - ((halfSquare - (s * (halfSquare + rest) + low)) - f);
}

function polynomial(coefficients: ReadonlyArray<number>, x: number): number {
  return coefficients.reduceRight((sum, coefficient) => coefficient + x * sum);
}
