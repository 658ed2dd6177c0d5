import * as Effect from "effect/Effect";
import type { TailraceError } from "../../core/errors.ts";
import type { Cluster } from "./cluster.ts";
import type { Address } from "./frames.ts";
import { labelsFor } from "./labels.ts";

/** A view travels as one message, and Connect takes none over 128 MB. */
const VIEW_CHARACTERS = 16 << 20;

/** The rows that the coordinator gives to one Spark job. They go to Spark's driver as views. */
export class Inbound {
  readonly views: string[] = [];
  readonly #cluster: Cluster;
  readonly #name: string;
  #rows: Array<{ stage: number; label: number; key: string; frame: string }> = [];
  #characters = 0;

  /** Views of an earlier job with this name are replaced. */
  constructor(cluster: Cluster, name: string) {
    this.#cluster = cluster;
    this.#name = name;
  }

  get isEmpty(): boolean {
    return this.#rows.length + this.views.length === 0;
  }

  add({ stage, copy }: Address, tasks: number, key: string, frame: string): Effect.Effect<void, TailraceError> {
    this.#rows.push({ stage, label: labelsFor(tasks)[copy], key, frame });
    return (this.#characters += frame.length) < VIEW_CHARACTERS ? Effect.void : this.upload();
  }

  upload(): Effect.Effect<void, TailraceError> {
    const rows = this.#rows;
    if (rows.length === 0) return Effect.void;
    [this.#rows, this.#characters] = [[], 0];
    this.views.push(`${this.#name}_${this.views.length}`);
    return this.#cluster.view(this.views.at(-1)!, {
      s: Int32Array.from(rows, ({ stage }) => stage),
      b: Int32Array.from(rows, ({ label }) => label),
      k: rows.map(({ key }) => key),
      v: rows.map(({ frame }) => frame),
    });
  }
}
