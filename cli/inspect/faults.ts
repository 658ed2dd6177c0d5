import type { Fault } from "../../core/url.ts";
import { clipped } from "./text.ts";

export const MOST_EXAMPLES = 5;

const HINTS = {
  "holes": "Events are missing between others of their id: a lost write, a damaged row, a single deleted event or " +
    "an export of a selection. An actor recovers without them. Restore them from a backup if they matter",
  "two writers":
    "A sequence number was used again: the entity ran twice at once, or an export or a Kafka topic repeats events. " +
    "On Cassandra, ?duplicates=repair reads what an actor recovers",
  "unordered ids": "Their events are too far out of order to be checked for holes and two writers. " +
    "Inspect a copy that was made with --sort",
  "corrupt payloads": "See the stored bytes with cat --raw, or go on without them with --on-error skip. " +
    "If they are in another format, give its serializer with --serializers FILE",
  "unknown serializers": "These payloads stay bytes, and can be copied. " +
    "To read them, add --proto FILE for protobuf, or --serializers FILE for any other format",
  "damaged rows": "Repair or remove them, or read past them: in a file or Kafka with --on-error skip, " +
    "on Cassandra with ?damaged=skip",
};

/** Counts one kind of fault, and keeps its first examples. */
export class FaultTally {
  count = 0;
  readonly #kind: keyof typeof HINTS;
  readonly #examples: string[] = [];

  constructor(kind: keyof typeof HINTS) {
    this.#kind = kind;
  }

  add(example: () => string): void {
    this.count++;
    if (this.#examples.length < MOST_EXAMPLES) this.#examples.push(clipped(example(), 600));
  }

  get fault(): Fault {
    return { kind: this.#kind, count: this.count, examples: this.#examples, hint: HINTS[this.#kind] };
  }
}

/** Names an id, and one of its sequence numbers or a range of them. */
export function placeText(id: string, first?: number, last: number | undefined = first): string {
  const name = JSON.stringify(clipped(id, 200));
  if (first === undefined) return name;
  return `${name}, sequence ${first === last ? `number ${first}` : `numbers ${first} to ${last}`}`;
}
