import { Buffer } from "node:buffer";
import process from "node:process";
import { type JournalEvent, Source } from "tailrace";
import { depositAt, EVENTS_PER_ID, writtenAt } from "../reference.ts";

const PAGE_SIZE = 2000;
/** A prime above any count, so that stepping by it visits each index once. */
const STRIDE = 1_000_000_007;

/** How many events the benchmark asked for. */
export const count: number = Number(process.argv[2]);

/** Batches of what `make` gives for each index below {@link count}, in a scattered order. */
export function scattered<A>(make: (indexes: number[]) => A[]): Source.Source<A> {
  return Source.make<A, number>({
    name: "scattered",
    *read(_, from = 0) {
      for (let start = from; start < count; start += PAGE_SIZE) {
        const length = Math.min(PAGE_SIZE, count - start);
        const indexes = Array.from({ length }, (_, at) => (start + at) * (STRIDE % count) % count);
        yield { values: make(indexes), position: start + length };
      }
    },
  });
}

const payloads = Array.from({ length: PAGE_SIZE }, (_, index) => Buffer.from(JSON.stringify(depositAt(index))));

/** Undecoded events as a journal gives them: their payloads are views of one page. */
export function pageOf(indexes: number[]): JournalEvent[] {
  const page = Buffer.concat(payloads);
  let end = 0;
  return indexes.map((index, at) => ({
    persistenceId: `account-${String(Math.floor(index / EVENTS_PER_ID)).padStart(8, "0")}`,
    sequenceNr: index % EVENTS_PER_ID + 1,
    partition: 0,
    timestamp: writtenAt(index),
    type: "bank.Deposited",
    manifest: "bank.Deposited",
    serializerId: 31,
    tags: [],
    writerUuid: "7c1f0a52-6d0e-4b57-9a43-2f6f3f1f8a10",
    event: undefined,
    raw: page.subarray(end, end += payloads[at].length),
  }));
}
