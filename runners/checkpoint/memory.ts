import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Stream from "effect/Stream";
import { type CheckpointHead, Checkpoints, type CheckpointSave } from "../../core/checkpoint.ts";

interface Saved extends CheckpointHead {
  readonly sections: Map<string, Map<string, string>>;
}

/** A checkpoint store that lasts as long as the returned layer is kept: runs that share the layer share the store. */
export function memoryCheckpoints(): Layer.Layer<Checkpoints> {
  const runs = new Map<string, Saved>();

  function save(name: string, { expected, record, changes, clear }: CheckpointSave): boolean {
    const { revision = 0, sections = new Map() } = runs.get(name) ?? {};
    if (revision !== expected) return false;
    // Read to the end first: if that throws, nothing has changed.
    const all = [...changes];
    if (clear) sections.clear();
    for (const { section, key, value } of all) {
      if (!sections.has(section)) sections.set(section, new Map());
      if (value === null) sections.get(section).delete(key);
      else sections.get(section).set(key, value);
    }
    runs.set(name, { revision: revision + 1, record, sections });
    return true;
  }

  return Layer.succeed(Checkpoints, {
    location: "memory",
    head: (name) =>
      Effect.sync(() => {
        const saved = runs.get(name);
        return saved && { revision: saved.revision, record: saved.record };
      }),
    entries: (name, section) =>
      Stream.sync(() =>
        Array.from(runs.get(name)?.sections.get(section) ?? [], ([key, value]) => ({ section, key, value }))
      ),
    save: (name, request) => Effect.sync(() => save(name, request)),
    names: Effect.sync(() => [...runs.keys()]),
  });
}
