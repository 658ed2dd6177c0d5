import * as BigDecimal from "effect/BigDecimal";

const DEEPEST = 1000;
/** Buffers up to this size are pools of the runtime, which a view may keep alive without being charged. */
const POOL_BYTES = 8192;

/** Estimates how much memory values take. Its fields describe the last value that it weighed. */
export class Scale {
  /** How many parts the value has, which is what weighing it cost. */
  parts = 0;
  /** It holds something that cannot be stored, such as a class instance. The weighing stopped there. */
  opaque = false;
  /** The size of the buffers that it is the first value to keep alive through a small view. */
  pinned = 0;
  #buffers: WeakSet<ArrayBufferLike> | undefined;

  /** In bytes. */
  weigh(value: unknown): number {
    this.parts = this.pinned = 0;
    this.opaque = false;
    return this.#weigh(value, 0);
  }

  /** Call it when the values weighed so far have been let go. */
  forget(): void {
    this.#buffers = undefined;
  }

  #weigh(value: unknown, depth: number): number {
    this.parts++;
    if (typeof value === "number") return 16;
    if (typeof value === "string") return 24 + 2 * value.length;
    if (typeof value === "object") return value === null ? 8 : this.#object(value, depth + 1);
    if (typeof value === "bigint") return BigInt.asIntN(64, value) === value ? 32 : 32 + value.toString(16).length / 2;
    if (typeof value === "function" || typeof value === "symbol") this.opaque = true;
    return 8;
  }

  #object(value: object, depth: number): number {
    if (depth > DEEPEST) this.opaque = true;
    if (this.opaque) return 8;
    let bytes = 48;
    const prototype = Object.getPrototypeOf(value);
    if (prototype === Object.prototype || prototype === null) {
      for (const key in value) bytes += 8 + this.#weigh((value as Record<string, unknown>)[key], depth);
    } else if (Array.isArray(value)) {
      for (let index = 0; index < value.length; index++) bytes += this.#weigh(value[index], depth);
    } else if (value instanceof Uint8Array) {
      bytes += 96 + value.length;
      this.#notePinned(value);
    } else if (value instanceof Map) {
      bytes += 160;
      for (const [key, item] of value) bytes += 32 + this.#weigh(key, depth) + this.#weigh(item, depth);
    } else if (value instanceof Set) {
      bytes += 128;
      for (const item of value) bytes += 24 + this.#weigh(item, depth);
    } else if (value instanceof Date) bytes += 64;
    else if (BigDecimal.isBigDecimal(value)) bytes += this.#weigh(value.value, depth);
    else this.opaque = true;
    return bytes;
  }

  #notePinned({ buffer, length }: Uint8Array): void {
    if (buffer.byteLength <= Math.max(POOL_BYTES, 2 * length) || (this.#buffers ??= new WeakSet()).has(buffer)) return;
    this.#buffers.add(buffer);
    this.pinned += buffer.byteLength;
  }
}
