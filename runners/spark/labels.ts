const known = new Map<number, number[]>();

/** For each of a shuffle's tasks, a number that Spark's partitioning sends to it. The task's own index would collide. */
export function labelsFor(tasks: number): ReadonlyArray<number> {
  if (known.has(tasks)) return known.get(tasks)!;
  const labels = new Array<number>(tasks);
  for (let label = 0, found = 0; found < tasks; label++) {
    const task = (sparkHash(label) % tasks + tasks) % tasks;
    if (labels[task] !== undefined) continue;
    labels[task] = label;
    found++;
  }
  known.set(tasks, labels);
  return labels;
}

/** Spark SQL's `hash` of an INT: 32-bit Murmur3 with the seed 42. */
function sparkHash(value: number): number {
  const rotate = (bits: number, by: number): number => bits << by | bits >>> 32 - by;
  const mixed = Math.imul(rotate(Math.imul(value, 0xcc9e2d51), 15), 0x1b873593);
  let hash = (Math.imul(rotate(42 ^ mixed, 13), 5) + 0xe6546b64) ^ 4;
  hash = Math.imul(hash ^ hash >>> 16, 0x85ebca6b);
  hash = Math.imul(hash ^ hash >>> 13, 0xc2b2ae35);
  return hash ^ hash >>> 16;
}
