/** A deep copy of data that is handed on while the original stays in use. Instances of other classes are shared. */
export function snapshot<A>(value: A): A {
  return typeof value === "object" && value !== null ? copyOf(value) as A : value;
}

function copyOf(value: object): object {
  if (Array.isArray(value)) return value.map(snapshot);
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null) {
    const copy: Record<string, unknown> = prototype === null ? Object.assign(Object.create(null), value) : { ...value };
    for (const name in copy) copy[name] = snapshot(copy[name]);
    return copy;
  }
  if (value instanceof Uint8Array) return Uint8Array.prototype.slice.call(value);
  if (value instanceof Map) return new Map(snapshot([...value]));
  if (value instanceof Set) return new Set(snapshot([...value]));
  return value instanceof Date ? new Date(value) : value;
}
