// The text that a member commits beside each offset. Other clients' texts are passed over.
import { TailraceError } from "../../../core/errors.ts";

const VERSION = 1;

export interface Note {
  /** How many partitions the topic had when the group began to read it. */
  readonly firstPartitions: number;
  /** That of the position. kafkajs cannot send the field that Kafka has for it. */
  readonly epoch?: number;
}

export function encodeNote({ firstPartitions, epoch }: Note): string {
  return `tailrace/${VERSION} partitions=${firstPartitions}${epoch === undefined ? "" : ` epoch=${epoch}`}`;
}

/** Gives nothing for another client's text, and an error for that of a newer release. */
export function decodeNote(text: string, groupId: string): Note | TailraceError | undefined {
  if (Number(/^tailrace\/(\d+)/.exec(text)?.[1]) > VERSION) {
    return new TailraceError({
      kind: "checkpoint",
      problem: `The offsets of the group ${groupId} were committed by a newer release of Tailrace`,
      hint: "Upgrade Tailrace, or use another group",
    });
  }
  const [, partitions, epoch] = /^tailrace\/1 partitions=(\d+)(?: epoch=(\d+))?$/.exec(text) ?? [];
  if (partitions === undefined) return undefined;
  return { firstPartitions: Number(partitions), epoch: epoch === undefined ? undefined : Number(epoch) };
}
