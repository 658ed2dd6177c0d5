import type { StoredRecord } from "../reading/contract.ts";

/** Past this many ids, all are forgotten. */
const MAX_IDS = 100_000;
/** Memory is bounded in bytes too: longer ids are not watched. */
const MAX_ID_LENGTH = 256;

/** Warns once of an event whose sequence number is not above that of the one before it with its id. */
export class OrderWatch {
  readonly #warn: (message: string) => void;
  #latest: Map<string, { sequenceNr: number }> | undefined = new Map();
  /** For each topic, the highest offset seen in each partition. */
  readonly #offsets = new Map<string, number[]>();
  #topic = "";
  #offsetsOfTopic: number[] = [];

  constructor(warn: (message: string) => void) {
    this.#warn = warn;
  }

  see(record: StoredRecord, id: string, sequenceNr: number): void {
    const latest = this.#latest;
    if (latest === undefined || this.#isReadAgain(record)) return;
    const before = latest.get(id);
    if (before === undefined) {
      if (latest.size >= MAX_IDS) latest.clear();
      if (id.length <= MAX_ID_LENGTH) latest.set(id, { sequenceNr });
    } else if (sequenceNr > before.sequenceNr) before.sequenceNr = sequenceNr;
    else {
      this.#latest = undefined;
      const fault = sequenceNr === before.sequenceNr ? "repeats" : `steps back from ${before.sequenceNr} to`;
      this.#warn(
        `The persistence id ${JSON.stringify(id)} ${fault} sequence number ${sequenceNr}, at offset ${record.offset} ` +
          `of topic "${record.topic}", partition ${record.partition}. A user-defined topic can repeat events, and ` +
          "they are delivered as stored. Add Pipeline.deduplicate() to drop repeats; further ones are not reported",
      );
    }
  }

  /** After an outage or a rebalance, records are converted a second time. */
  #isReadAgain({ topic, partition, offset }: StoredRecord): boolean {
    if (topic !== this.#topic) {
      if (!this.#offsets.has(topic)) this.#offsets.set(topic, []);
      this.#offsetsOfTopic = this.#offsets.get(this.#topic = topic)!;
    }
    if (offset <= this.#offsetsOfTopic[partition]) return true;
    this.#offsetsOfTopic[partition] = offset;
    return false;
  }
}
