import { SerializerId } from "../../serializers/primitives.ts";
import { type Seen, ShapeLearner } from "./shape.ts";

/** What was found of one event type. */
export interface TypeReport {
  readonly type: string;
  readonly events: number;
  /** How many of them are corrupt or have no known serializer. */
  readonly undecodable: number;
  readonly serializers: ReadonlyArray<{ readonly id: number; readonly name: string | null; readonly events: number }>;
  readonly manifests: ReadonlyArray<string>;
  readonly shape: Seen;
}

const MOST_TYPES = 1000;
const MOST_VARIANTS = 20;

const SERIALIZER_NAMES = new Map<number, string>([
  [SerializerId.null, "null"],
  [1, "Java serialization"],
  [2, "protobuf"],
  [SerializerId.byteArray, "byte array"],
  [SerializerId.long, "Long"],
  [SerializerId.int, "Int"],
  [SerializerId.string, "String"],
  [SerializerId.byteString, "ByteString"],
  [SerializerId.jacksonJson, "Jackson JSON"],
  [SerializerId.jacksonMisnamedCbor, "Jackson JSON"],
  [SerializerId.jacksonCbor, "Jackson CBOR"],
  [SerializerId.boolean, "Boolean"],
  [1000004, "Lagom Play JSON"],
]);

export class TypeEntry {
  events = 0;
  undecodable = 0;
  readonly serializers = new Map<number, number>();
  readonly manifests = new Set<string>();
  readonly learner = new ShapeLearner();
}

export class TypeTally {
  /** The events of the types that came after the limit. */
  unlisted = 0;
  readonly #entries = new Map<string, TypeEntry>();

  /** Counts an event, and gives its type's entry unless there are too many types. */
  add(type: string, serializerId: number | undefined, manifest: string): TypeEntry | undefined {
    let entry = this.#entries.get(type);
    if (entry === undefined) {
      if (this.#entries.size >= MOST_TYPES) return void this.unlisted++;
      this.#entries.set(type, entry = new TypeEntry());
    }
    const { serializers, manifests } = entry;
    entry.events++;
    if (serializerId !== undefined && (serializers.size < MOST_VARIANTS || serializers.has(serializerId))) {
      serializers.set(serializerId, (serializers.get(serializerId) ?? 0) + 1);
    }
    if (manifest !== "" && manifests.size < MOST_VARIANTS) manifests.add(manifest);
    return entry;
  }

  /** The commonest first. */
  reports(): TypeReport[] {
    return [...this.#entries].map(([type, { events, undecodable, serializers, manifests, learner }]) => ({
      type,
      events,
      undecodable,
      serializers: [...serializers].map(([id, events]) => ({ id, name: SERIALIZER_NAMES.get(id) ?? null, events }))
        .sort((a, b) => b.events - a.events || a.id - b.id),
      manifests: [...manifests].sort(),
      shape: learner.finish(),
    })).sort((a, b) => b.events - a.events || (a.type < b.type ? -1 : 1));
  }
}
